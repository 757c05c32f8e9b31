namespace Mq;

/// <summary>
/// The refusal of a publish that a group holds while its queue may have room for others. It is known by its first
/// word, which reaches a producer unchanged through the cluster and over HTTP.
/// </summary>
internal static class GroupRefusal
{
    private const string Start = "Group '";

    /// <summary>How such a refusal's message begins.</summary>
    public static string Describe(string group, string queue, string use) =>
        $"{Start}{group}' of queue '{queue}' is full ({use})";

    public static bool Is(MqException refusal) =>
        refusal.Error == MqError.Full && refusal.Message.StartsWith(Start, StringComparison.Ordinal);
}
