using System.Globalization;
using Mq.Formatting;

namespace Mq.Commands;

/// <summary>Lays out plain text for a terminal.</summary>
internal static class Layout
{
    private const string ColumnGap = "  ";

    /// <summary>Lays out indented columns, with numbers aligned to the right. Every cell is escaped.</summary>
    public static string Table(string[]? heading, IEnumerable<object?[]> rows)
    {
        List<object?[]> values = [.. rows];
        if (heading is not null)
            values.Insert(0, [.. heading]);
        var cells = values.ConvertAll(row => Array.ConvertAll(row, CellText));

        var columns = new Column[cells[0].Length];
        for (var i = 0; i < columns.Length; i++)
        {
            var width = cells.Max(row => row[i].Length);
            var isNumeric = values.Exists(row => row[i] is int or long or decimal);
            columns[i] = new Column(width, isNumeric);
        }
        return string.Join('\n', cells.Select(row => Line(row, columns)));
    }

    public static string? Time(DateTimeOffset? time) =>
        time?.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);

    private static string CellText(object? value) =>
        Terminal.Escape(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "");

    private static string Line(string[] cells, Column[] columns)
    {
        var padded = cells.Select((cell, i) => ColumnGap + columns[i].Pad(cell));
        return string.Concat(padded).TrimEnd();
    }

    private readonly record struct Column(int Width, bool IsNumeric)
    {
        public string Pad(string cell) => IsNumeric ? cell.PadLeft(Width) : cell.PadRight(Width);
    }
}
