namespace Mq.Host.Text;

/// <summary>A position between characters, from which a <see cref="TextScanner"/> can go on.</summary>
/// <param name="Offset">Bytes before it.</param>
/// <param name="Lines">Line ends before it.</param>
/// <param name="AfterCr">The last line end was a CR, so an LF that follows belongs to it.</param>
internal readonly record struct TextPosition(long Offset, long Lines, bool AfterCr);
