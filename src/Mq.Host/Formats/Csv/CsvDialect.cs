using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace Mq.Host.Formats;

/// <summary>Splits whole rows into cells, through the CSV library.</summary>
internal sealed class CsvDialect : IDisposable
{
    /// <summary>
    /// If several fit a file equally well, the first is taken, since cells are least likely to hold it.
    /// </summary>
    public const string Delimiters = "\t;,";

    /// <summary>The delimiter of a file with one column. No valid line has this character.</summary>
    public const char NoDelimiter = '\0';

    private readonly RowFeed _feed = new();
    private readonly CsvParser _parser;

    /// <param name="delimiter">What separates the cells.</param>
    /// <param name="trimsCells">Spaces around a cell are not part of it, unless they are within its quotes.</param>
    public CsvDialect(char delimiter, bool trimsCells)
    {
        var configuration = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = delimiter.ToString(),
            IgnoreBlankLines = false,
            TrimOptions = trimsCells ? TrimOptions.Trim : TrimOptions.None,
            // A quote within a cell that does not begin with one, as in 5" nail, is plain text.
            BadDataFound = bad => HadBadQuotes |= (trimsCells ? bad.Field.TrimStart(' ') : bad.Field).StartsWith('"'),
        };
        _parser = new CsvParser(_feed, configuration);
    }

    /// <summary>The last row had a cell in quotes that went on after its closing quote.</summary>
    public bool HadBadQuotes { get; private set; }

    /// <param name="row">One row without its line end. Only a dialect's last row may leave a quote open.</param>
    public string[] Split(string row)
    {
        HadBadQuotes = false;
        _feed.Offer(row + "\n");
        _parser.Read();
        return _parser.Record ?? [];
    }

    public void Dispose() => _parser.Dispose();

    /// <summary>
    /// Gives the parser one row at a time, since it cannot wait for a file to grow or say where it is.
    /// </summary>
    private sealed class RowFeed : TextReader
    {
        private ReadOnlyMemory<char> _rest;

        public void Offer(string row) => _rest = row.AsMemory();

        public override int Read(char[] buffer, int index, int count)
        {
            var length = Math.Min(count, _rest.Length);
            _rest[..length].CopyTo(buffer.AsMemory(index));
            _rest = _rest[length..];
            return length;
        }
    }
}
