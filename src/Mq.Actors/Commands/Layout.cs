using System.Globalization;
using Mq.Formatting;

namespace Mq.Commands;

/// <summary>Lays out plain text for a terminal.</summary>
internal static class Layout
{
    /// <summary>Indented columns, with numbers to the right. Every cell is escaped.</summary>
    public static string Table(string[]? heading, IEnumerable<object?[]> rows)
    {
        List<object?[]> values = [.. rows];
        if (heading is not null)
            values.Insert(0, [.. heading]);
        var cells = values.ConvertAll(row =>
            Array.ConvertAll(row, cell => Terminal.Escape(Convert.ToString(cell, CultureInfo.InvariantCulture) ?? ""))
        );
        var columns = Enumerable
            .Range(0, cells[0].Length)
            .Select(i =>
                (
                    Width: cells.Max(row => row[i].Length),
                    Numeric: values.Exists(row => row[i] is int or long or decimal)
                )
            )
            .ToArray();
        return string.Join(
            '\n',
            cells.Select(row =>
                string.Concat(
                        row.Select(
                            (cell, i) =>
                                "  "
                                + (
                                    columns[i].Numeric
                                        ? cell.PadLeft(columns[i].Width)
                                        : cell.PadRight(columns[i].Width)
                                )
                        )
                    )
                    .TrimEnd()
            )
        );
    }

    public static string? Time(DateTimeOffset? time) =>
        time?.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);
}
