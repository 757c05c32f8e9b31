namespace Mq.Host.Formats;

/// <summary>Where a CSV file's header is, and what separates its cells. A source's checkpoint stores it.</summary>
/// <param name="HeaderLine">The line that the header begins in.</param>
/// <param name="Delimiter"><see cref="CsvDialect.NoDelimiter"/> if the file has one column.</param>
internal readonly record struct CsvLayout(long HeaderLine, char Delimiter);
