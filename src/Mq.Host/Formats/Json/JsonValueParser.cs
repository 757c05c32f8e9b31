using System.Buffers;
using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>Each JSON value of a sequence is a record, but an array gives a record for each of its elements.</summary>
internal sealed class JsonValueParser(TextScanner scanner, InputContext input, ReadPosition start) : IRecordParser
{
    // Besides white space and commas, these are RFC 7464's record separator and the three bytes of a byte-order mark.
    private static readonly SearchValues<byte> Separators = SearchValues.Create(" \t,\u001e\ufeff"u8);

    private readonly JsonValueScanner _value = new(input.MaxBytes);
    private bool _inArray = start.InArray;
    private long _firstLine;
    private long _lastLine;
    private long _firstColumn;
    private TextPosition _lastLineEnd;

    // How much of the scanner's piece has been used; null if all has, with its line end.
    private int? _index;

    // How many bytes of the line came before the piece, and whether all before the index were separators.
    private long _pieceColumn;
    private bool _lineIsBlank = true;

    // This stays before an array's "]", which a writer that adds elements overwrites.
    public ReadPosition Position { get; private set; } = start;

    public Unfinished? Unfinished
    {
        get
        {
            if (!_value.IsEmpty)
                return new Unfinished(_firstLine, "the end of its JSON value");
            return scanner.HasUndecidedBytes ? new Unfinished(scanner.Position.Lines + 1, "its newline") : null;
        }
    }

    public InputRecord? ProblemAtEnd =>
        _inArray
            ? new InputRecord(scanner.PieceLine, scanner.PieceLine, [], "The file is cut off: its array has no \"]\".")
            : null;

    public InputRecord? Next(InputEnd end)
    {
        while (_index is not null || scanner.TryNextPiece(end))
        {
            _index ??= 0;
            if (ScanPiece() is { } record)
                return record;
            if (LeavePiece() is { } scalar)
                return scalar;
        }
        return end == InputEnd.Final && !_value.IsEmpty ? FinishValue(_lastLineEnd) : null;
    }

    /// <summary>The next value that ends within the piece.</summary>
    private InputRecord? ScanPiece()
    {
        var piece = scanner.Piece;
        var index = _index!.Value;
        if (_value.IsEmpty)
        {
            index = SkipToValue(piece, index);
            _firstLine = scanner.PieceLine;
            _firstColumn = _pieceColumn + index;
        }
        else if (_lineIsBlank && StartsNextObject(piece))
        {
            return FinishValue(_lastLineEnd);
        }
        if (piece[index..].ContainsAnyExcept(Separators))
        {
            _lineIsBlank = false;
            _lastLine = scanner.PieceLine;
        }

        var length = _value.Scan(piece[index..], _inArray);
        if (length < 0)
            return null;
        _index = index + length;
        return FinishValue(scanner.PositionInPiece(_index.Value));
    }

    /// <summary>Returns the value that the piece's line end ends, if it does.</summary>
    private InputRecord? LeavePiece()
    {
        _index = null;
        if (!scanner.PieceEndsLine)
        {
            _pieceColumn += scanner.Piece.Length;
            return null;
        }
        _pieceColumn = 0;
        _lineIsBlank = true;
        _lastLineEnd = scanner.Position;
        if (_value.IsEmpty || !_value.EndLine())
            return null;
        // In "[12,3", the last number may have had more digits.
        var hasLineEnd = scanner.Position.Lines == scanner.PieceLine;
        var mayLackDigits = _inArray && !hasLineEnd && _value.Value is [.., >= (byte)'0' and <= (byte)'9'];
        return FinishValue(_lastLineEnd, mayLackDigits);
    }

    /// <summary>Passes over separators and the outer array's brackets.</summary>
    private int SkipToValue(ReadOnlySpan<byte> piece, int index)
    {
        for (; index < piece.Length; index++)
        {
            var bracket = _inArray ? ']' : '[';
            if (piece[index] == bracket)
                _inArray = !_inArray;
            else if (!Separators.Contains(piece[index]))
                break;
        }
        return index;
    }

    /// <summary>
    /// A writer that crashed leaves a value without its end, which would swallow all later ones. The next is known by a
    /// "{" that valid JSON cannot have there, at the start of a line and indented no deeper than the broken value.
    /// </summary>
    private bool StartsNextObject(ReadOnlySpan<byte> piece)
    {
        var first = piece.IndexOfAnyExcept(" \t\u001e"u8);
        return first >= 0 && piece[first] == '{' && _pieceColumn + first <= _firstColumn && _value.CannotTakeObject;
    }

    private InputRecord FinishValue(TextPosition end, bool isCutOff = false)
    {
        var problem = isCutOff ? $"{NameValue()} is not valid JSON: it is cut off." : FindProblem();
        var record = new InputRecord(_firstLine, _lastLine, problem is null ? _value.Value.ToArray() : [], problem);
        _value.Clear();
        Position = new ReadPosition(end, _inArray);
        return record;
    }

    private string? FindProblem()
    {
        if (_value.IsTooLarge)
            return $"{NameValue()} is longer than the limit of {input.MaxBytes} bytes.";
        if (!LineSplitter.IsText(_value.Value))
            return LineSplitter.NotText(NameValue(), scanner.EncodingName, input.EncodingSetting);
        return _value.FindFault() is { } fault ? $"{NameValue()} is not valid JSON: {fault}." : null;
    }

    private string NameValue() => $"The value in {InputRecord.NameLines(_firstLine, _lastLine)}";
}
