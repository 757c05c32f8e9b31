namespace Mq.EntityFrameworkCore.Storage;

/// <summary>
/// A message as a row holds it: a byte for the format, then the whole message. So a message can gain fields with no
/// change of the table.
/// </summary>
internal static class RowContent
{
    /// <summary>
    /// Write a higher format for a message that uses a new field. Otherwise an older replica would publish the message
    /// without it.
    /// </summary>
    private const byte Format = 1;

    public static byte[] Write(Message message) => [Format, .. MessageBytes.Of(message)];

    public static bool IsOfNewerFormat(byte[] content) => content is [> Format, ..];

    /// <summary>Returns null if the content cannot be read.</summary>
    public static Message? TryRead(byte[] content)
    {
        if (content is not [Format, ..])
            return null;
        try
        {
            return MessageBytes.Read(content[1..]);
        }
        catch (Exception e) when (e is ArgumentException or IOException or FormatException or MqException)
        {
            return null;
        }
    }

    public static string WhyUnreadable(byte[] content) =>
        IsOfNewerFormat(content)
            ? $"The row cannot be read: it is damaged, or a newer version of Mq wrote it (format {content[0]})."
            : "The row cannot be read: it is damaged.";
}
