namespace Mq.Rules;

/// <summary>
/// Tells a queue's partitions of the pause (Retry-After) that a consumer's receiver asked of one of them.
/// </summary>
internal sealed class Hold(string consumer, long duration, int origin) : Command<bool>
{
    public string Consumer => consumer;
    public long Duration => duration;

    /// <summary>The partition that was asked, which holds already.</summary>
    public int Origin => origin;
}
