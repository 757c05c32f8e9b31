using System.Text;

namespace Mq.Host.Text;

/// <summary>
/// Turns bytes in any encoding into pieces of UTF-8. A piece is a line without its LF, CRLF or CR, or as much of a line
/// as is buffered, so a line of any length takes constant memory.
/// </summary>
/// <param name="buffer">It must be positioned at <paramref name="start"/>.</param>
/// <param name="encoding">
/// From <see cref="TextEncodings"/>; null detects it. At the start of a stream, a byte-order mark wins.
/// </param>
/// <param name="start">Where an earlier scanner stopped.</param>
internal sealed class TextScanner(ReadBuffer buffer, Encoding? encoding, TextPosition start)
{
    private readonly Transcoder _utf8 = new(Encoding.UTF8);
    private Transcoder? _fileTranscoder;
    private Transcoder? _pieceTranscoder;
    private ReadOnlyMemory<byte> _piece;

    private long _lines = start.Lines;
    private bool _afterCr = start.AfterCr;
    private bool _lineHasBegun;

    // In a UTF-16 file, the bytes up to this offset have been recognised as UTF-8.
    private long _utf8Until;

    // The offset in the stream that belongs to an index in the piece. Both only move forward.
    private int _countedIndex;
    private long _countedOffset;

    // This is before the buffer's offset if a character was cut in two, since the next piece has that character.
    private long _offsetAfterPiece;

    /// <summary>
    /// Valid until the next piece or fill. Bytes that were not valid text are zeros, or invalid UTF-8.
    /// </summary>
    public ReadOnlySpan<byte> Piece => _piece.Span;

    public bool PieceEndsLine => !_lineHasBegun;

    /// <summary>The number of the piece's line, from 1.</summary>
    public long PieceLine { get; private set; }

    /// <summary>The name of the encoding that the piece was read in.</summary>
    public string EncodingName => _pieceTranscoder!.Name;

    /// <summary>The position after the piece and its line end.</summary>
    public TextPosition Position => new(buffer.Offset, _lines, _afterCr);

    /// <summary>Some bytes are in no piece yet, because only later ones can tell what they are.</summary>
    public bool HasUndecidedBytes => !buffer.Unread.IsEmpty;

    /// <summary>The piece was not read as UTF-16, but its line end is followed by a zero byte, as in UTF-16.</summary>
    public bool EndsLikeUtf16 => _fileTranscoder!.UnitBytes == 1 && buffer.Unread is [0, ..];

    /// <summary>The position before that byte of the piece. Ask for the indexes of a piece in rising order.</summary>
    public TextPosition PositionInPiece(int index)
    {
        _countedOffset += _pieceTranscoder!.EncodedLength(Piece[_countedIndex..index]);
        _countedIndex = index;
        return new TextPosition(_countedOffset, PieceLine - 1, AfterCr: false);
    }

    /// <summary>
    /// Moves to the next piece, or returns false if the buffer has none. At the final end, a last line is ended too.
    /// </summary>
    public bool TryNextPiece(InputEnd end)
    {
        if (!TryDetectEncoding(end))
            return false;
        SkipLfAfterCr(_pieceTranscoder ?? _fileTranscoder!);
        if (!_lineHasBegun)
            SkipHole();

        var transcoder = TranscoderOfNextPiece(end);
        var lineEnd = transcoder.FindLineEnd(buffer.Unread);
        if (lineEnd >= 0)
        {
            TakePiece(transcoder, lineEnd, endsLine: true);
            TakeLineEnd(transcoder);
            return true;
        }
        if (end == InputEnd.Final && (_lineHasBegun || HasUndecidedBytes))
        {
            TakePiece(transcoder, buffer.Unread.Length, endsLine: true);
            return true;
        }
        var length = DecidedLength(transcoder);
        if (length > 0)
            TakePiece(transcoder, length, endsLine: false);
        return length > 0;
    }

    /// <summary>Returns false if more bytes are needed to tell the encoding.</summary>
    private bool TryDetectEncoding(InputEnd end)
    {
        if (_fileTranscoder is not null)
            return true;
        // Past the start of the stream there is no byte-order mark to overrule the given encoding.
        var found = start.Offset > 0 ? encoding : null;
        var isComplete = end >= InputEnd.Paused && HasUndecidedBytes;
        if (found is null && !TextEncodings.TryDetect(buffer.Unread, encoding, isComplete, out found))
            return false;
        _fileTranscoder = new Transcoder(found);
        if (buffer.Unread.StartsWith(found.Preamble))
            buffer.Take(found.Preamble.Length);
        return true;
    }

    private Transcoder TranscoderOfNextPiece(InputEnd end)
    {
        var ofFile = _fileTranscoder!;
        if (!ofFile.IsUtf16)
            return ofFile;
        var wasUtf8 = _pieceTranscoder == _utf8;
        if (buffer.Offset < _utf8Until || (wasUtf8 && _lineHasBegun))
            return _utf8;

        var afterLine = wasUtf8 ? AppendedUtf8.Place.AfterUtf8Line : AppendedUtf8.Place.AfterUtf16Line;
        var place = _lineHasBegun ? AppendedUtf8.Place.WithinLine : afterLine;
        _utf8Until = buffer.Offset + AppendedUtf8.Length(buffer.Unread, ofFile, place, end);
        return buffer.Offset < _utf8Until ? _utf8 : ofFile;
    }

    /// <summary>How many of the buffered bytes, which have no line end, are sure to be in this encoding.</summary>
    private int DecidedLength(Transcoder transcoder)
    {
        var wholeUnits = buffer.Unread[..transcoder.RoundDownToUnit(buffer.Unread.Length)];
        if (!transcoder.IsUtf16)
            return wholeUnits.Length;
        // What comes after the last zero byte may turn out to be appended UTF-8.
        var lastZero = wholeUnits.LastIndexOf((byte)0);
        if (lastZero >= 0)
            return transcoder.RoundDownToUnit(lastZero) + transcoder.UnitBytes;
        return wholeUnits.Length > AppendedUtf8.DecisiveBytes ? wholeUnits.Length : 0;
    }

    private void TakePiece(Transcoder transcoder, int length, bool endsLine)
    {
        _countedOffset = _lineHasBegun ? _offsetAfterPiece : buffer.Offset;
        _countedIndex = 0;
        _pieceTranscoder = transcoder;
        _piece = transcoder.ToUtf8(buffer.Take(length), endsLine);
        if (!endsLine)
            _offsetAfterPiece = _countedOffset + transcoder.EncodedLength(Piece);
        PieceLine = _lines + 1;
        _afterCr = false;
        _lineHasBegun = !endsLine;
    }

    private void TakeLineEnd(Transcoder transcoder)
    {
        _afterCr = buffer.Take(transcoder.UnitBytes).Span.SequenceEqual(transcoder.Cr);
        _lines++;
        SkipLfAfterCr(transcoder);
    }

    private void SkipLfAfterCr(Transcoder transcoder)
    {
        if (!_afterCr || !buffer.Unread.StartsWith(transcoder.Lf))
            return;
        buffer.Take(transcoder.UnitBytes);
        _afterCr = false;
    }

    // A log that was truncated under its writer begins with a hole, which reads as zeros.
    private void SkipHole()
    {
        var firstNonZero = buffer.Unread.IndexOfAnyExcept((byte)0);
        var zeros = firstNonZero < 0 ? buffer.Unread.Length : firstNonZero;
        buffer.Take(_fileTranscoder!.RoundDownToUnit(zeros));
    }
}
