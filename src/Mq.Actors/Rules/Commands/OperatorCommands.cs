namespace Mq.Rules;

/// <summary>Reruns these dead letters; with no ids, every message that is dead now.</summary>
internal sealed class Redrive(MessageId[]? ids) : Command<RedriveResult>
{
    public MessageId[]? Ids => ids;

    /// <summary>The dead letters that it has yet to redrive.</summary>
    public RedriveOrder Remaining { get; } = new();

    public int Redriven { get; set; }

    /// <summary>Dead letters whose failed consumers have all been removed.</summary>
    public int Refused { get; set; }

    /// <summary>Why the first of those stays dead.</summary>
    public string? Reason { get; set; }
}

/// <summary>Ends the backoffs of these messages, or else of that consumer. Its answer is how many.</summary>
internal sealed class Retry(MessageId[]? ids, string? consumer) : Command<int>
{
    public MessageId[]? Ids => ids;
    public string? Consumer => consumer;
}

/// <summary>Its answer is whether the message was pending.</summary>
internal sealed class Cancel(MessageId id) : Command<bool>
{
    public MessageId Id => id;
}

/// <summary>Its answer is how many of the messages were pending.</summary>
internal sealed class CancelMany(MessageId[] ids) : Command<int>
{
    public MessageId[] Ids => ids;
}

/// <summary>Discards these dead letters; with no ids, all. Its answer is how many messages it ended.</summary>
internal sealed class Purge(MessageId[]? ids, bool pending) : Command<int>
{
    public MessageId[]? Ids => ids;

    /// <summary>It also cancels every pending message.</summary>
    public bool Pending => pending;
}

/// <summary>Pauses or resumes a consumer.</summary>
internal sealed class Pause(string consumer, bool paused) : Command<bool>
{
    public string Consumer => consumer;
    public bool Paused => paused;
}

/// <summary>Adds consumers while the queue runs.</summary>
internal sealed class Register(IReadOnlyList<ConsumerSpec> consumers) : Command<bool>
{
    public IReadOnlyList<ConsumerSpec> Consumers => consumers;
}

/// <summary>Removes a consumer.</summary>
internal sealed class Remove(string consumer, bool skip = false) : Command<bool>
{
    public string Consumer => consumer;

    /// <summary>Its dependents go on without it.</summary>
    public bool Skip => skip;
}
