namespace Mq.Rules;

/// <summary>Tests messages against a <see cref="MessageQuery"/>. It is for one thread at a time.</summary>
internal sealed class MessageMatcher(MessageQuery query)
{
    private readonly string? _errorShape = query.Error is null ? null : ErrorShape.Of(query.Error);
    private readonly long _since = query.Since is { } since ? Micros.Of(since) : long.MinValue;
    private readonly long _until = query.Until is { } until ? Micros.Of(until) : long.MaxValue;

    /// <summary>Whether a message that is neither pending nor a dead letter could match.</summary>
    public bool CanMatchEnded =>
        query.State is not (MessageState.Pending or MessageState.Dead)
        && query.Delivery
            is null
                or DeliveryCondition.Retried
                or DeliveryCondition.Succeeded
                or DeliveryCondition.Skipped
                or DeliveryCondition.Failed
                or DeliveryCondition.Blocked;

    /// <summary>Finding an error's shape is the one slow test of a delivery, so the rules limit this.</summary>
    public long ErrorCharactersRead { get; private set; }

    /// <summary>Tests all that is fixed at acceptance, apart from the body. The time is a time of day.</summary>
    public bool MatchesEnvelope(Message content, long accepted) =>
        accepted >= _since
        && accepted < _until
        && (query.Key is null || content.Key == query.Key)
        && (query.Group is null || content.Group == query.Group)
        && HasHeaders(content);

    public bool MatchesBody(ReadOnlySpan<byte> body) =>
        query.Contains is null || BodyText.Contains(body, query.Contains);

    /// <summary>Tests the state and the deliveries of a message that is pending or a dead letter.</summary>
    /// <param name="message">The message.</param>
    /// <param name="isAbsent">Says whether the consumer of an unfinished delivery is absent.</param>
    public bool MatchesHeld(StoredMessage message, Func<StoredDelivery, bool> isAbsent)
    {
        if (query.State is not null && message.State != query.State)
            return false;
        if (query.Consumer is not null)
            return message.DeliveryOf(query.Consumer) is { } named && Matches(named, isAbsent);
        if (query.Delivery is null && query.Error is null)
            return true;
        foreach (var delivery in message.Deliveries)
        {
            if (Matches(delivery, isAbsent))
                return true;
        }
        return false;
    }

    /// <summary>As <see cref="MatchesHeld"/>, for a message that has ended for good.</summary>
    public bool MatchesEnded(StoredMessage message) => CanMatchEnded && MatchesHeld(message, isAbsent: _ => false);

    private static bool Meets(StoredDelivery delivery, DeliveryCondition condition, Func<StoredDelivery, bool> isAbsent)
    {
        var state = MessageReports.StateOf(delivery);
        return condition switch
        {
            DeliveryCondition.Pending => !delivery.Progress.Ended,
            DeliveryCondition.Backlog => state is DeliveryState.Ready or DeliveryState.Retrying
                || KeyQueues.IsHeldBack(delivery)
                || (delivery.Stage == Stage.Parked && isAbsent(delivery)),
            DeliveryCondition.Waiting => state == DeliveryState.Waiting,
            DeliveryCondition.Delayed => delivery.Stage == Stage.Delayed,
            DeliveryCondition.AwaitingSignal => delivery.Stage == Stage.AwaitingSignal,
            DeliveryCondition.Ready => state == DeliveryState.Ready,
            DeliveryCondition.Running => state == DeliveryState.Running,
            DeliveryCondition.Retrying => state == DeliveryState.Retrying,
            DeliveryCondition.Retried => WasRetried(delivery),
            DeliveryCondition.Succeeded => state == DeliveryState.Succeeded,
            DeliveryCondition.Skipped => state == DeliveryState.Skipped,
            DeliveryCondition.Failed => state == DeliveryState.Failed,
            DeliveryCondition.Blocked => state == DeliveryState.Blocked,
            _ => throw new ArgumentOutOfRangeException(nameof(condition)),
        };
    }

    private static bool WasRetried(StoredDelivery delivery)
    {
        var consumer = delivery.Consumer;
        foreach (var record in History.NewestFirst(delivery.Message.History))
        {
            if (record is AttemptFailed { RetryAt: not null } failure && failure.Consumer == consumer)
                return true;
            // What came before a rename is under the former name.
            if (record is MessageReplanned { KeepsFormer: true } rename && rename.Consumer == consumer)
                consumer = rename.Former;
        }
        return false;
    }

    private bool Matches(StoredDelivery delivery, Func<StoredDelivery, bool> isAbsent)
    {
        var progress = delivery.Progress;
        var hasFailed = progress.Outcome == Outcome.Failed;
        var meetsCondition = query.Delivery is { } condition
            ? Meets(delivery, condition, isAbsent)
            : hasFailed || !progress.Ended;
        if (!meetsCondition || query.Error is null)
            return meetsCondition;
        // With no condition, only a failure for good counts. With one, so does the error behind a backoff.
        var hasError = query.Delivery is null ? hasFailed : progress.Outcome != Outcome.Succeeded;
        return hasError && progress.Text is { } error && HasShape(error);
    }

    private bool HasShape(string error)
    {
        ErrorCharactersRead += error.Length;
        var shape = ErrorShape.Of(error);
        // A shape that was cut short need not be its own shape.
        return shape == _errorShape || shape == query.Error;
    }

    private bool HasHeaders(Message content)
    {
        if (query.Headers is null)
            return true;
        foreach (var (name, wanted) in query.Headers)
        {
            if (
                !content.Headers.TryGetValue(name, out var value)
                || !value.AsSpan().Trim().SequenceEqual(wanted.AsSpan().Trim())
            )
                return false;
        }
        return true;
    }
}
