using Mq.Rules;
using Mq.Runtime;

namespace Mq.Recovery;

/// <summary>
/// Checks before each handler that the partition is still this process's. Starting a handler needs no commit, so the
/// journal's fence does not stop it: a node that was frozen would wake and run what the next owner has long finished.
/// </summary>
internal sealed class OwnershipCheck(JournalOwnership ownership, QueueClock clock, Action<MqException> onLost)
{
    // Well below the time in which a cluster gives up on a node.
    private const long AnswerLifetime = 2 * Micros.Second;

    private readonly Lock _lock = new();
    private long _trustedUntil = ownership.Journal.Store.IsExclusive ? Micros.Never : 0;
    private bool _isLost;

    /// <summary>It asks the store only if the last answer is old. That blocks, so a handler thread does it.</summary>
    public ValueTask<bool> IsOwnerAsync(long now)
    {
        if (now < Volatile.Read(ref _trustedUntil))
            return ValueTask.FromResult(true);
        var answer = new TaskCompletionSource<bool>();
        HandlerThreads.Start(() => answer.SetResult(IsOwner()));
        return new ValueTask<bool>(answer.Task);
    }

    private bool IsOwner()
    {
        lock (_lock)
        {
            if (!_isLost && clock.Now >= _trustedUntil)
                AskStore();
            return !_isLost;
        }
    }

    private void AskStore()
    {
        var askedAt = clock.Now;
        try
        {
            Require.That(
                ownership.IsStillOwner(),
                $"Another process has taken over {ownership.Journal.Id}.",
                MqError.Unavailable
            );
            Volatile.Write(ref _trustedUntil, askedAt + AnswerLifetime);
        }
        catch (MqException e)
        {
            _isLost = true;
            onLost(e);
        }
    }
}
