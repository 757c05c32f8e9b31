namespace Mq.Host.Text;

/// <summary>One line, blank or not.</summary>
/// <param name="Number">Its place in the file, from 1.</param>
/// <param name="Text">UTF-8 without the line end. It is empty if the line is too long, and as read if invalid.</param>
/// <param name="End">The position after the line.</param>
/// <param name="Problem">Why it cannot be sent, naming the line: it is too long, or is not valid text.</param>
internal readonly record struct TextLine(long Number, byte[] Text, TextPosition End, string? Problem = null)
{
    /// <summary>
    /// The line is too long, and has an odd number of double quotes. So it opens or closes a CSV cell.
    /// </summary>
    public bool HasLostUnpairedQuote { get; init; }

    public bool IsBlank
    {
        get
        {
            var startsWithVisibleAscii = Text is [> (byte)' ' and < 0x7f, ..];
            if (startsWithVisibleAscii || Problem is not null)
                return false;
            return string.IsNullOrWhiteSpace(ToString());
        }
    }

    public override string ToString() => System.Text.Encoding.UTF8.GetString(Text);
}
