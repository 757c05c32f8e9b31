using System.Buffers;
using System.Text;

namespace Mq.Host.Formats;

/// <summary>A CSV file's column names, which turn a row into a JSON object.</summary>
internal sealed class CsvHeader
{
    // JSON must escape these. All other text stays as it is, so that a filter on it matches.
    private static readonly SearchValues<char> Escaped = SearchValues.Create([
        '"',
        '\\',
        .. Enumerable.Range(0, ' ').Select(code => (char)code),
    ]);

    private readonly string[] _cells;

    // Each is a name in quotes, and a colon.
    private readonly string[] _members;
    private readonly StringBuilder _json = new();

    /// <param name="layout">Where the header was found.</param>
    /// <param name="row">Its text.</param>
    public CsvHeader(CsvLayout layout, string row)
    {
        Layout = layout;
        using var trimming = new CsvDialect(layout.Delimiter, trimsCells: true);
        _cells = [.. trimming.Split(row).Select(cell => cell.Trim())];
        // A file that was typed as "id, name" has such spaces in its rows too.
        using var exact = new CsvDialect(layout.Delimiter, trimsCells: false);
        TrimsCells = _cells.Length > 1 && exact.Split(row).Skip(1).All(cell => cell.StartsWith(' '));
        _members = [.. UniqueNames(_cells).Select(name => AppendString(new StringBuilder(), name) + ":")];
    }

    public CsvLayout Layout { get; }

    /// <summary>Spaces around a cell are not part of it.</summary>
    public bool TrimsCells { get; }

    public int Columns => _cells.Length;

    /// <summary>Files that were joined together have their header again.</summary>
    public bool IsRepeatedBy(string[] cells) =>
        Columns > 1 && cells.Length == Columns && cells[0] == _cells[0] && cells.SequenceEqual(_cells);

    /// <summary>Every value is text, so that 007 stays 007. A row that is too short ends in empty cells.</summary>
    public byte[] ToJson(string[] cells)
    {
        _json.Clear().Append('{');
        for (var column = 0; column < Columns; column++)
        {
            var cell = column < cells.Length ? cells[column] : "";
            // Spreadsheets pad a table with columns that have neither a name nor values.
            if (cell.Length == 0 && _cells[column].Length == 0)
                continue;
            if (_json.Length > 1)
                _json.Append(',');
            AppendString(_json.Append(_members[column]), cell);
        }
        return Encoding.UTF8.GetBytes(_json.Append('}').ToString());
    }

    /// <summary>A third column without a name is "column3". If it repeats the name "total", it is "total_3".</summary>
    private static IEnumerable<string> UniqueNames(string[] cells)
    {
        var given = cells.ToHashSet();
        var used = new HashSet<string>();
        foreach (var (index, cell) in cells.Index())
        {
            var name = cell.Length > 0 ? cell : $"column{index + 1}";
            while (used.Contains(name) || (name != cell && given.Contains(name)))
                name += $"_{index + 1}";
            used.Add(name);
            yield return name;
        }
    }

    private static StringBuilder AppendString(StringBuilder json, ReadOnlySpan<char> text)
    {
        json.Append('"');
        while (text.IndexOfAny(Escaped) is >= 0 and var index)
        {
            json.Append(text[..index]).Append(Escape(text[index]));
            text = text[(index + 1)..];
        }
        return json.Append(text).Append('"');
    }

    private static string Escape(char character) =>
        character switch
        {
            '"' => "\\\"",
            '\\' => @"\\",
            '\n' => @"\n",
            '\t' => @"\t",
            _ => $@"\u{(int)character:x4}",
        };
}
