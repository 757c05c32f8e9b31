namespace Mq.EntityFrameworkCore.Storage;

/// <summary>
/// A message as a row holds it: a byte for the format, then the whole message. So a message can gain fields with no
/// change of the table.
/// </summary>
internal static class RowContent
{
    private const byte PlainFormat = 1;

    /// <summary>Adds the group, the time to start and the expiry.</summary>
    private const byte Format = 2;

    public static byte[] Write(Message message) => [FormatOf(message), .. MessageBytes.Of(message)];

    public static bool IsOfNewerFormat(byte[] content) => content is [> Format, ..];

    /// <summary>Returns null if the content cannot be read.</summary>
    public static Message? TryRead(byte[] content)
    {
        if (content is not [PlainFormat or Format, ..])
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

    /// <summary>
    /// The lowest format that has all the fields that the message uses. An older replica must not publish it without
    /// one of them, and should still publish the other messages.
    /// </summary>
    private static byte FormatOf(Message message) =>
        message is { Group: null, At: null, ExpiresAfter: null, ExpiresAt: null } ? PlainFormat : Format;
}
