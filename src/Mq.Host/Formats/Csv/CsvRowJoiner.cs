using System.Text;
using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>One row's text, with LF for each line end within its quotes.</summary>
/// <param name="FirstLine">The line that it begins in.</param>
/// <param name="LastLine">The line that it ends in.</param>
/// <param name="Text">Empty if there is a <paramref name="Problem"/>.</param>
/// <param name="Problem">Why it cannot be read.</param>
internal readonly record struct CsvRow(long FirstLine, long LastLine, string Text, string? Problem)
{
    public string Name => $"The row in {InputRecord.NameLines(FirstLine, LastLine)}";
}

/// <summary>
/// Joins the lines of a row that has a line end within quotes. It ends a row where the CSV library does.
/// </summary>
/// <param name="delimiters">A quote has a meaning only at the start of a row and after one of these.</param>
/// <param name="trimsCells">Spaces may come before that quote.</param>
/// <param name="maxBytes">The longest row.</param>
internal sealed class CsvRowJoiner(string delimiters, bool trimsCells, int maxBytes)
{
    private readonly BoundedBytes _row = new(maxBytes);
    private State _state;
    private long _firstLine;
    private long _lastLine;
    private string? _problem;

    private enum State
    {
        CellStart,
        PlainCell,
        InQuotes,

        // The quote either closed the cell, or is the first of two that stand for one.
        AfterQuote,
    }

    /// <summary>The first line of a row that waits for its closing quote.</summary>
    public long? OpenRowLine => _state == State.InQuotes ? _firstLine : null;

    /// <summary>Takes the next line, and returns the row if that is whole now.</summary>
    public CsvRow? Add(TextLine line)
    {
        if (_state == State.InQuotes)
            _row.Add("\n"u8);
        else
            _firstLine = line.Number;
        _lastLine = line.Number;
        _problem ??= line.Problem;
        _row.Add(line.Text);
        if (line.HasLostUnpairedQuote)
            _state = _state == State.InQuotes ? State.PlainCell : State.InQuotes;
        else if (_state == State.InQuotes || line.Text.Contains((byte)'"'))
            FollowQuotes(line.Text);
        return _state == State.InQuotes ? null : Finish();
    }

    /// <summary>Ends the row, which is a problem if its quote is still open.</summary>
    public CsvRow Finish()
    {
        var row = new CsvRow(_firstLine, _lastLine, Text: "", _problem);
        if (_state == State.InQuotes)
            row = row with { Problem = $"{row.Name} opens a quote that is never closed." };
        else if (_problem is null && _row.Overflowed)
            row = row with { Problem = $"{row.Name} is longer than the limit of {maxBytes} bytes." };
        else if (_problem is null)
            row = row with { Text = Encoding.UTF8.GetString(_row.Span) };
        _row.Clear();
        _state = State.CellStart;
        _problem = null;
        return row;
    }

    private void FollowQuotes(ReadOnlySpan<byte> text)
    {
        foreach (var value in text)
        {
            var character = (char)value;
            _state = _state switch
            {
                State.InQuotes => character == '"' ? State.AfterQuote : State.InQuotes,
                State.CellStart or State.AfterQuote when character == '"' => State.InQuotes,
                State.CellStart when character == ' ' && trimsCells => State.CellStart,
                _ => delimiters.Contains(character) ? State.CellStart : State.PlainCell,
            };
        }
    }
}
