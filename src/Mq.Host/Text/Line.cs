namespace Mq.Host.Text;

/// <summary>A line that is not blank.</summary>
/// <param name="Number">Its place in the file, from 1, counting blank lines too.</param>
/// <param name="Body">Its text in UTF-8, without the line end. Empty if there is a <paramref name="Problem"/>.</param>
/// <param name="Problem">Why it cannot be a message, naming the line: it is too long, or is not valid text.</param>
internal readonly record struct Line(long Number, byte[] Body, string? Problem = null);
