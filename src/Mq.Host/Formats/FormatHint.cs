using System.Text;
using System.Text.Json;

namespace Mq.Host.Formats;

/// <summary>Warns if a file that is read as lines is plainly JSON or CSV.</summary>
internal sealed class FormatHint(InputContext input)
{
    private const int MaxNameLength = 40;
    private const int MaxExaminedBytes = 4096;

    private string? _firstLine;

    /// <summary>Takes the lines that are not blank, from the first on. Returns true once it has seen enough.</summary>
    public bool Concludes(ReadOnlySpan<byte> line, bool isCutShort)
    {
        var start = line[..Math.Min(line.Length, MaxExaminedBytes)];
        var text = Encoding.UTF8.GetString(start).Trim();
        if (_firstLine is not null)
        {
            if (AreHeaderAndRow(_firstLine, text))
                Warn("CSV", "row");
            return true;
        }

        // A line that was too long comes without its end.
        var isWhole = line.Length <= MaxExaminedBytes && !isCutShort;
        if (BeginsArrayOfObjects(start) || (isWhole && LeavesJsonOpen(line)))
        {
            Warn("JSON", "value");
            return true;
        }
        if (Path.GetExtension(input.Name).ToLowerInvariant() is ".csv" or ".tsv")
        {
            Warn("CSV", "row");
            return true;
        }
        _firstLine = text;
        return false;
    }

    // One object on each line is rightly read as lines. An array of objects is not.
    private static bool BeginsArrayOfObjects(ReadOnlySpan<byte> line) =>
        line.TrimStart(" \t"u8) is [(byte)'[', .. var rest] && rest.TrimStart(" \t"u8).StartsWith("{\""u8);

    /// <summary>The line begins an object or an array that goes on in the next line.</summary>
    private static bool LeavesJsonOpen(ReadOnlySpan<byte> line)
    {
        try
        {
            var json = new Utf8JsonReader(line, isFinalBlock: false, state: default);
            return json.Read() && !json.TrySkip();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    private static bool AreHeaderAndRow(string first, string second)
    {
        foreach (var delimiter in CsvDialect.Delimiters)
        {
            using var dialect = new CsvDialect(delimiter, trimsCells: false);
            var names = dialect.Split(first);
            var cells = dialect.Split(second);
            if (names.Length < 2 || names.Length != cells.Length || !names.All(IsPlainName))
                continue;
            // Prose has a space after its commas.
            var isProse = names.Any(name => name.StartsWith(' '));
            var hasNumber = cells.Any(cell => cell.Any(char.IsDigit) && !cell.Any(char.IsLetter));
            if (hasNumber || (names.Length > 2 && !isProse))
                return true;
        }
        return false;
    }

    private static bool IsPlainName(string cell)
    {
        var name = cell.Trim();
        return name.Length is > 0 and <= MaxNameLength && char.IsLetter(name[0]) && !name.AsSpan().ContainsAny("=:");
    }

    private void Warn(string format, string record)
    {
        var asFormat = input.Options.Spell("format", format.ToLowerInvariant());
        var asLines = input.Options.Spell("format", "lines");
        input.Warn(
            $"This looks like {format}, but each line is sent as a message. For one message for each {record}, use "
                + $"{asFormat}. If lines are meant, use {asLines}."
        );
    }
}
