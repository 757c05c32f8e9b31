using System.Buffers;
using System.Diagnostics;
using Mq.Client.Http;
using Mq.Client.Wire;

namespace Mq.Client.Publishing;

/// <summary>
/// A publish that waits until its message is received or processed. It has a request of its own, so it cannot be one of
/// a lane's numbered batches. A de-duplication key makes it safe to repeat instead.
/// </summary>
internal sealed class WaitingPublish
{
    private readonly BatchRoute _route;
    private readonly WaitUntil _wait;
    private readonly Deadline _deadline;
    private readonly bool _hasOwnKey;
    private readonly ArrayBufferWriter<byte> _json = new();

    // It is set once a try has gone unanswered. A repeat after this time might find the key forgotten.
    private DateTime? _safeUntil;

    public WaitingPublish(BatchRoute route, Message message, WaitUntil wait, Deadline deadline)
    {
        _route = route;
        _wait = wait;
        _deadline = deadline;
        _hasOwnKey = message.DedupeKey is not null;
        var keyed = _hasOwnKey ? message : message with { DedupeKey = Guid.NewGuid().ToString("N") };
        BatchWriter.Write(_json, [keyed], checkpoint: null, sequence: null);
    }

    private bool IsInDoubt => _safeUntil is not null;

    public async Task<Receipt> SendAsync(CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var retries = _route.Connection.CreateRetries();
        while (true)
        {
            MqException error;
            var clock = Stopwatch.StartNew();
            try
            {
                return await TryAsync(new PublishOptions(_wait, _deadline.Remaining), cancellation)
                    .ConfigureAwait(false);
            }
            catch (MqException e) when (IsInDoubt || RequestErrors.IsTransient(e))
            {
                error = e;
            }

            // A request that was held for long has reached the host, so an earlier outage is over.
            if (clock.Elapsed > _route.Connection.RetryTimeout && IsBrokenOff(error))
                retries.RestartClock();
            if (!MayPass(error) || _deadline.HasPassed || !retries.AllowsRetry())
                throw IsInDoubt ? RequestErrors.StillUnknown(error) : error;
            await retries.PauseAsync(cancellation).ConfigureAwait(false);
            if (IsInDoubt && DateTime.UtcNow >= _safeUntil)
                throw RequestErrors.StillUnknown(error);
            if (cancellation.IsCancellationRequested)
                return await OnCancelledAsync(error, cancellation).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// A conflict lasts while the host has not yet noticed that the earlier try's connection is gone.
    /// </summary>
    private static bool MayPass(MqException error) =>
        RequestErrors.IsTransient(error) || error.Error == MqError.Conflict;

    private static bool IsBrokenOff(MqException error) =>
        error is { Error: MqError.OutcomeUnknown, InnerException: not OperationCanceledException };

    private async Task<Receipt> TryAsync(PublishOptions options, CancellationToken cancellation)
    {
        var start = DateTime.UtcNow;
        var limits = await _route.GetLimitsAsync(cancellation).ConfigureAwait(false);
        try
        {
            var receipts = await _route
                .PostAsync(_json.WrittenMemory, count: 1, options, cancellation)
                .ConfigureAwait(false);
            return _hasOwnKey ? receipts[0] : receipts[0] with { Duplicate = false };
        }
        catch (MqException e) when (e.Error == MqError.OutcomeUnknown)
        {
            _safeUntil ??= start + (limits.DedupeWindow / 2);
            throw;
        }
    }

    private async Task<Receipt> OnCancelledAsync(MqException last, CancellationToken cancellation)
    {
        if (!IsInDoubt)
            throw new OperationCanceledException(cancellation);

        // The host withdraws a message that was not received, but its answer can no longer say whether it did.
        if (_wait == WaitUntil.Received)
            throw RequestErrors.StillUnknown(last);

        // The message stays in the queue, and a repeat that does not wait gives its id.
        try
        {
            var options = new PublishOptions(WaitUntil.Processed, TimeSpan.Zero);
            return await TryAsync(options, CancellationToken.None).ConfigureAwait(false);
        }
        catch (MqException e)
        {
            throw RequestErrors.StillUnknown(e);
        }
    }
}
