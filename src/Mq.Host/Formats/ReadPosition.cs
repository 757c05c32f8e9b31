using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>A position between records, with all that a <see cref="RecordReader"/> needs to go on from it.</summary>
/// <param name="Text">The place in the file.</param>
/// <param name="InArray">It is between the elements of a JSON array.</param>
/// <param name="Csv">A CSV file's layout, once that is known.</param>
internal readonly record struct ReadPosition(TextPosition Text, bool InArray = false, CsvLayout? Csv = null);
