using System.Text.Unicode;

namespace Mq.Host.Text;

/// <summary>Joins a scanner's pieces into lines. It holds at most one line of <paramref name="maxBytes"/>.</summary>
/// <param name="scanner">The input.</param>
/// <param name="maxBytes">The longest line, in UTF-8 bytes.</param>
/// <param name="encodingSetting">Where the user sets the encoding, to name in a problem. Empty if nowhere.</param>
internal sealed class LineSplitter(TextScanner scanner, int maxBytes, string encodingSetting)
{
    private const int KeptBytesOfLongLine = 256;

    private readonly BoundedBytes _line = new(maxBytes + ByteOrderMark.Length);
    private long _quotes;

    /// <summary>The position after the last line that was returned.</summary>
    public TextPosition Position { get; private set; } = scanner.Position;

    /// <summary>A last line has begun, and has no line end yet.</summary>
    public bool HasUnfinishedLine => !_line.IsEmpty || scanner.HasUndecidedBytes;

    /// <summary>The first bytes of the last line that was too long.</summary>
    public byte[] StartOfLongLine { get; private set; } = [];

    private static ReadOnlySpan<byte> ByteOrderMark => "\ufeff"u8;

    /// <summary>Words the problem of text that is not valid, for any format.</summary>
    public static string NotText(string subject, string encodingName, string encodingSetting)
    {
        var advice = "Save the whole file as UTF-8";
        if (encodingSetting.Length > 0)
            advice += $", or name its encoding with {encodingSetting} (windows-1252, for example)";
        return $"{subject} is not valid {encodingName} text. {advice}.";
    }

    public static bool IsText(ReadOnlySpan<byte> utf8) => !utf8.Contains((byte)0) && Utf8.IsValid(utf8);

    /// <summary>The next whole line in the buffer, or null.</summary>
    public TextLine? Next(InputEnd end)
    {
        while (scanner.TryNextPiece(end))
        {
            _line.Add(scanner.Piece);
            _quotes += scanner.Piece.Count((byte)'"');
            if (!scanner.PieceEndsLine)
                continue;
            Position = scanner.Position;
            var line = FinishLine();
            _line.Clear();
            _quotes = 0;
            return line;
        }
        // The scanner passes over holes and the LF of a CRLF.
        if (_line.IsEmpty)
            Position = scanner.Position;
        return null;
    }

    private TextLine FinishLine()
    {
        var number = scanner.PieceLine;
        var text = _line.Span;
        // Files that were joined together have a byte-order mark in the middle too.
        while (text.StartsWith(ByteOrderMark))
            text = text[ByteOrderMark.Length..];

        if (_line.Overflowed || text.Length > maxBytes)
        {
            StartOfLongLine = text[..Math.Min(text.Length, KeptBytesOfLongLine)].ToArray();
            return new TextLine(number, [], Position, $"Line {number} is longer than the limit of {maxBytes} bytes.")
            {
                HasLostUnpairedQuote = _quotes % 2 == 1,
            };
        }
        var isAppendedUtf16 = scanner.EndsLikeUtf16 && !TextEncodings.LooksLikeUtf8(text);
        var isValid = IsText(text) && !isAppendedUtf16;
        var problem = isValid ? null : NotText($"Line {number}", scanner.EncodingName, encodingSetting);
        return new TextLine(number, text.ToArray(), Position, problem);
    }
}
