using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>Moves the rows of one lane to their partition, once and in order.</summary>
/// <remarks>
/// Each step reads the lane's checkpoint, which lists the rows of the last batch that the queue took, and deletes those
/// rows. It then reads the first rows that are left, and publishes them with their list as the new checkpoint, provided
/// that the checkpoint is still the one that it read.
/// <para>
/// So a row that was published is either deleted or listed in the checkpoint, and the queue takes only one batch after
/// each checkpoint. That is all that safety rests on: a crash, a late request and a stale replica need no case of their
/// own, and replicas need no lock or lease.
/// </para>
/// </remarks>
internal sealed class LaneRelay(
    Lane lane,
    string checkpointName,
    Route route,
    RelayServices services,
    Action onRouteChanged
) : RelayLoop(Describe(lane), services.Problems)
{
    private static readonly TimeSpan GraceCheckInterval = TimeSpan.FromMilliseconds(250);

    private readonly BatchSize _size = new(route.Limits);
    private readonly HeldRows _held = new();

    // The last checkpoint whose rows are known to be deleted.
    private string _deletedThrough = "";

    protected override Task<bool> HasWorkAsync(CancellationToken cancellationToken) =>
        services.Table.HasWaitingAsync(lane, cancellationToken);

    protected override void ForgetProblems() => services.Problems.Forget(_held);

    protected override async Task<TimeSpan> StepAsync(CancellationToken cancellationToken)
    {
        var checkpoint = await ReadCheckpointAsync(cancellationToken).ConfigureAwait(false);
        if (await HasOtherPartitionsAsync(checkpoint, cancellationToken).ConfigureAwait(false))
            return LeaveRoute();
        await DeletePublishedAsync(checkpoint, cancellationToken).ConfigureAwait(false);

        var maxRows = _size.Messages + _held.ExtraRows;
        var maxBytes = _size.Bytes + _held.ExtraBytes;
        var (outboxName, read) = await services
            .Table.ReadAsync(lane, maxRows, maxBytes, cancellationToken)
            .ConfigureAwait(false);
        if (outboxName != route.OutboxName)
            return LeaveRoute();
        var readAll = read.Count < maxRows && read.Sum(row => (long)row.Content.Length) < maxBytes;
        var isQueueFull = Failure is MqException { Error: MqError.Full };
        var rows = _held.Choose(read, isQueueFull);
        ReportHeldRows();
        if (read.Count == 0)
            return UntilWoken;
        if (rows.Count == 0)
        {
            var readsFurther = _size.Messages + _held.ExtraRows > maxRows || _size.Bytes + _held.ExtraBytes > maxBytes;
            if (readsFurther && !readAll)
                return TimeSpan.Zero;
            _held.EndSweep();
            return _held.UntilNextTry;
        }

        var batch = Batch.Of(rows, _size, IsLeftForNewerReplica);
        if (batch.Messages.Count == 0)
            return await HandleUnusableAsync(rows[0], cancellationToken).ConfigureAwait(false);

        var isAll = readAll && batch.Messages.Count == read.Count && _held.Refusal is null;
        var isRetry = _held.Contains(rows[0].Key);
        var sweeps = _held.IsSweeping && !isQueueFull && batch.Messages.Exists(message => message.Group is not null);
        var wait = isRetry || sweeps ? TimeSpan.Zero : BatchSize.WaitForRoom(batch.Messages, isQueueFull);
        var next = new Checkpoint(checkpointName, batch.Manifest.ToString()) { Expected = checkpoint };
        try
        {
            await PublishAsync(batch.Messages, next, wait, cancellationToken).ConfigureAwait(false);
        }
        catch (MqException e) when (wait == TimeSpan.Zero && e.Error == MqError.Full && !GroupRefusal.Is(e))
        {
            // No group holds these rows, so they are sent again, to wait for the queue.
            _held.Remove(rows[0].Key);
            _held.EndSweep();
            return TimeSpan.Zero;
        }
        catch (MqException e) when (e.Error is MqError.Conflict or MqError.Full or MqError.Invalid or MqError.TooLarge)
        {
            return await HandleRefusalAsync(e, batch, checkpoint, cancellationToken).ConfigureAwait(false);
        }
        _size.OnAccepted();
        await services.Table.DeleteAsync(batch.Manifest.Rows, cancellationToken).ConfigureAwait(false);
        _deletedThrough = next.Value;
        return isAll ? UntilWoken : TimeSpan.Zero;
    }

    private static string Describe(Lane lane) =>
        lane.Partitions == 1
            ? $"publish to queue '{lane.Queue}'"
            : $"publish to partition {lane.Partition} of queue '{lane.Queue}'";

    private async Task<string> ReadCheckpointAsync(CancellationToken cancellationToken)
    {
        var reading = RelayServices.CallAsync(
            token => route.Queue.GetCheckpointAsync(checkpointName, token),
            cancellationToken
        );
        return await reading.ConfigureAwait(false) ?? "";
    }

    /// <summary>
    /// A queue that was created anew may have another number of partitions. A newer replica would then relay the same
    /// rows under other checkpoints, and both would be accepted. A known checkpoint shows that the queue is not new.
    /// </summary>
    private async Task<bool> HasOtherPartitionsAsync(string checkpoint, CancellationToken cancellationToken)
    {
        if (checkpoint != "" && checkpoint == _deletedThrough)
            return false;
        var limits = await RelayServices.CallAsync(route.Queue.GetLimitsAsync, cancellationToken).ConfigureAwait(false);
        return limits.Partitions != lane.Partitions;
    }

    private async Task DeletePublishedAsync(string checkpoint, CancellationToken cancellationToken)
    {
        if (checkpoint == _deletedThrough)
            return;
        var published = BatchManifest.TryParse(checkpoint)
            ?? throw new MqException(
                MqError.Conflict,
                $"Checkpoint '{checkpointName}' has a value that no outbox wrote."
            );
        await services.Table.DeleteAsync(published, cancellationToken).ConfigureAwait(false);
        _deletedThrough = checkpoint;
    }

    private Task<IReadOnlyList<Receipt>> PublishAsync(
        List<Message> messages,
        Checkpoint checkpoint,
        TimeSpan wait,
        CancellationToken cancellationToken
    ) =>
        RelayServices.CallAsync(
            token => route.Queue.PublishBatchAsync(messages, wait, checkpoint, token),
            wait,
            cancellationToken
        );

    private void ReportHeldRows()
    {
        var task = $"{Describe(lane)} for a full group";
        if (_held.Refusal is { } refusal)
            services.Problems.Report(_held, task, refusal);
        else
            services.Problems.Clear(_held, task);
    }

    /// <summary>Throws the refusal if nothing helps but to wait.</summary>
    private async Task<TimeSpan> HandleRefusalAsync(
        MqException refusal,
        Batch batch,
        string checkpoint,
        CancellationToken cancellationToken
    )
    {
        if (refusal.Error == MqError.Conflict)
        {
            // Usually another replica was first. Any other conflict must not be repeated without a pause.
            var now = await ReadCheckpointAsync(cancellationToken).ConfigureAwait(false);
            return now != checkpoint ? TimeSpan.Zero : throw refusal;
        }

        if (batch.Messages.Count == 1 && GroupRefusal.Is(refusal))
        {
            _held.Add(batch.Manifest.Rows[0], refusal);
            return TimeSpan.Zero;
        }

        // A smaller batch may fit. If one of the messages is at fault, this ends with that one alone.
        _size.OnRefused(batch.Messages.Count);
        if (batch.Messages.Count > 1)
            return TimeSpan.Zero;
        if (refusal.Error == MqError.Full)
            throw refusal;

        // The message is to blame only if the partition is still the right one, and takes the batch without it.
        var limits = await RelayServices.CallAsync(route.Queue.GetLimitsAsync, cancellationToken).ConfigureAwait(false);
        if (limits != route.Limits)
            return LeaveRoute();
        var unchanged = new Checkpoint(checkpointName, checkpoint) { Expected = checkpoint };
        await PublishAsync([], unchanged, BatchSize.WaitForRoom([], isQueueFull: false), cancellationToken)
            .ConfigureAwait(false);
        await SetAsideAsync(batch.Manifest.Rows[0], refusal.Message, cancellationToken).ConfigureAwait(false);
        return TimeSpan.Zero;
    }

    private async Task<TimeSpan> HandleUnusableAsync(Row row, CancellationToken cancellationToken)
    {
        // More such rows may follow, and each would otherwise cost the reading of a whole batch.
        _size.OnRefused(messages: 1);
        var message = RowContent.TryRead(row.Content);
        if (message is not null || IsLeftForNewerReplica(row, message))
            return GraceCheckInterval;
        await SetAsideAsync(row.Key, RowContent.WhyUnreadable(row.Content), cancellationToken).ConfigureAwait(false);
        return TimeSpan.Zero;
    }

    /// <summary>In a rolling deploy, the newer replica that wrote such a row is about to publish it.</summary>
    private bool IsLeftForNewerReplica(Row row, Message? message)
    {
        var isUnknown = message is null ? RowContent.IsOfNewerFormat(row.Content) : !HasKnownType(message);
        return isUnknown && (DateTime.UtcNow - row.CreatedAt).Duration() < services.Options.UnknownTypeGrace;
    }

    private bool HasKnownType(Message message)
    {
        var serializer = route.Queue.Serializer;
        if (!serializer.HasTypes)
            return true;
        return message.Headers.TryGetValue(MessageSerializer.TypeHeader, out var type)
            && serializer.TypeNames.Contains(type);
    }

    private async Task SetAsideAsync(RowKey row, string reason, CancellationToken cancellationToken)
    {
        if (await services.Table.SetAsideAsync(row, reason, cancellationToken).ConfigureAwait(false))
            services.Problems.LogSetAside(lane.Queue, row.Id, reason);
    }

    private TimeSpan LeaveRoute()
    {
        onRouteChanged();
        return UntilWoken;
    }
}
