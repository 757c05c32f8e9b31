using System.Buffers;
using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>
/// A record is a line that matches <see cref="InputOptions.RecordStart"/>, with the lines up to the next that does, as
/// a log entry is with its stack trace. One that is too large for a message goes on in the next, so nothing is lost.
/// </summary>
internal sealed class MultilineParser(LineSplitter lines, InputContext input) : IRecordParser
{
    private readonly ArrayBufferWriter<byte> _record = new();
    private long _firstLine;
    private long _lastLine;

    // This is after any blank lines at the record's end, which its message leaves out.
    private TextPosition _recordEnd;

    // The line that ended the last record, and belongs to the next.
    private TextLine? _nextLine;

    public ReadPosition Position { get; private set; } = new(lines.Position);

    public Unfinished? Unfinished =>
        Formats.Unfinished.LineOf(lines) ?? (HasRecord ? new Unfinished(_firstLine, Missing: null) : null);

    private bool HasRecord => _record.WrittenCount > 0;

    public InputRecord? Next(InputEnd end)
    {
        while ((_nextLine ?? lines.Next(end)) is { } line)
        {
            _nextLine = null;
            if (HasRecord && EndsRecord(line))
            {
                _nextLine = line;
                return FinishRecord();
            }
            if (line.Problem is not null)
            {
                Position = new ReadPosition(line.End);
                return InputRecord.Of(line);
            }
            Add(line);
        }

        if (!HasRecord)
        {
            Position = new ReadPosition(lines.Position);
            return null;
        }
        // A line without its newline may belong to the record.
        return end >= InputEnd.Paused && !lines.HasUnfinishedLine ? FinishRecord() : null;
    }

    private bool EndsRecord(TextLine line)
    {
        if (line.IsBlank)
            return false;
        if (line.Problem is not null || input.Options.RecordStart!.IsMatch(line.ToString()))
            return true;
        if (_record.WrittenCount + (line.Number - _lastLine) + line.Text.Length <= input.MaxBytes)
            return false;
        input.Warn(
            $"The record that begins in line {_firstLine} is larger than the limit of {input.MaxBytes} bytes, so line "
                + $"{line.Number} begins another message. Check {input.Options.Prefix}record-start."
        );
        return true;
    }

    private void Add(TextLine line)
    {
        _recordEnd = line.End;
        if (line.IsBlank)
            return;
        if (HasRecord)
        {
            var lineEnds = (int)(line.Number - _lastLine);
            _record.GetSpan(lineEnds)[..lineEnds].Fill((byte)'\n');
            _record.Advance(lineEnds);
        }
        else
        {
            _firstLine = line.Number;
        }
        _record.Write(line.Text);
        _lastLine = line.Number;
    }

    private InputRecord FinishRecord()
    {
        var record = new InputRecord(_firstLine, _lastLine, _record.WrittenSpan.ToArray());
        _record.ResetWrittenCount();
        Position = new ReadPosition(_recordEnd);
        return record;
    }
}
