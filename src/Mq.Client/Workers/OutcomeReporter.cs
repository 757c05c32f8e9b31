using System.Threading.Channels;
using Mq.Client.Http;
using Mq.Client.Wire;

namespace Mq.Client.Workers;

/// <summary>
/// Tells the host of outcomes. One request is in flight at a time, and the next takes all that gathered meanwhile.
/// While the host is away it keeps trying, since leases get their full time again when a host starts.
/// </summary>
internal sealed class OutcomeReporter(RemotePullConsumer consumer, LeaseRenewer leases, WorkerLog log)
{
    private const int MaxItems = 1000;

    // Proxies commonly take bodies of up to 1 MiB.
    private const int MaxTextLength = 256 << 10;

    // The worker takes nothing while it holds too many leases, and that bounds this channel.
    private readonly Channel<Outcome> _outcomes = Channel.CreateUnbounded<Outcome>(new() { SingleReader = true });

    public void Add(LeasedAttempt attempt, Ack ack) => Add(new Outcome(attempt, "ack", LeaseItem.Of(ack)));

    public void Add(LeasedAttempt attempt, Nack nack) => Add(new Outcome(attempt, "nack", LeaseItem.Of(nack)));

    public void Add(LeasedAttempt attempt, Postponement postponement) =>
        Add(new Outcome(attempt, "postpone", LeaseItem.Of(postponement)));

    /// <summary>Lets <see cref="RunAsync"/> end, once it has reported what it has.</summary>
    public void Complete() => _outcomes.Writer.TryComplete();

    public async Task RunAsync(CancellationToken abort)
    {
        while (await _outcomes.Reader.WaitToReadAsync(CancellationToken.None).ConfigureAwait(false))
        {
            var gathered = await GatherAsync().ConfigureAwait(false);
            foreach (var group in gathered.GroupBy(outcome => outcome.Action))
            {
                await SendAsync(group, abort).ConfigureAwait(false);
                leases.Remove(group.Select(outcome => outcome.Attempt));
            }
        }
    }

    private void Add(Outcome outcome) => _outcomes.Writer.TryWrite(outcome);

    /// <summary>It lingers for as long as outcomes keep arriving, since each request costs the host a commit.</summary>
    private async Task<List<Outcome>> GatherAsync()
    {
        List<Outcome> gathered = [];
        var textLength = 0;
        while (gathered.Count < MaxItems && textLength < MaxTextLength)
        {
            if (!_outcomes.Reader.TryPeek(out _))
                await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            if (!_outcomes.Reader.TryRead(out var outcome))
                break;
            gathered.Add(outcome);
            var item = outcome.Item;
            textLength += (item.Result?.Length ?? 0) + (item.Error?.Length ?? 0) + (item.Detail?.Length ?? 0);
        }
        return gathered;
    }

    private async Task SendAsync(IGrouping<string, Outcome> outcomes, CancellationToken abort)
    {
        var retries = new RetrySchedule(limit: null, abort);
        var refusals = consumer.CreateRetries();
        var mayBeStored = false;
        while (true)
        {
            try
            {
                var items = outcomes.Select(outcome => outcome.Item);
                var stale = await consumer.SendOnceAsync(outcomes.Key, items, abort).ConfigureAwait(false);

                // An earlier try that was stored has closed the leases itself.
                if (stale.Count > 0 && !mayBeStored)
                    LogLost(outcomes, [.. stale]);
                return;
            }
            catch (MqException e) when (RequestErrors.IsTransient(e) && retries.AllowsRetry())
            {
                mayBeStored |= e.Error == MqError.OutcomeUnknown;
                await retries.PauseAsync(abort).ConfigureAwait(false);
            }
            catch (MqException e) when (MayPass(e) && refusals.AllowsRetry() && retries.AllowsRetry())
            {
                await retries.PauseAsync(abort).ConfigureAwait(false);
            }
            catch (MqException e)
            {
                log.OutcomesDropped(outcomes.Count(), e);
                return;
            }
        }
    }

    /// <summary>A proxy can have no route during a deploy, and a token can expire just before its renewal.</summary>
    private bool MayPass(MqException error) =>
        error.Error == MqError.Denied || (error.Error == MqError.NotFound && !consumer.WasRemoved(error));

    private void LogLost(IEnumerable<Outcome> outcomes, HashSet<string> stale)
    {
        foreach (var outcome in outcomes.Where(outcome => stale.Contains(outcome.Attempt.Lease)))
            log.LeaseLost(outcome.Attempt);
    }

    private readonly record struct Outcome(LeasedAttempt Attempt, string Action, LeaseItem Item);
}
