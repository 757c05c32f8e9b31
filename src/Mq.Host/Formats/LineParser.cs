using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>Each line that is not blank is a record.</summary>
internal sealed class LineParser(LineSplitter lines, InputContext input) : IRecordParser
{
    // Only the first lines of a file are looked at, and only if the user named no format.
    private FormatHint? _hint =
        input.Options.Format is null && lines.Position.Offset == 0 ? new FormatHint(input) : null;

    public ReadPosition Position => new(lines.Position);

    public Unfinished? Unfinished => Formats.Unfinished.LineOf(lines);

    public InputRecord? Next(InputEnd end)
    {
        while (lines.Next(end) is { } line)
        {
            if (line.IsBlank)
                continue;
            var isTooLong = line.Text is [];
            if (_hint is not null && _hint.Concludes(isTooLong ? lines.StartOfLongLine : line.Text, isTooLong))
                _hint = null;
            return InputRecord.Of(line);
        }
        return null;
    }
}
