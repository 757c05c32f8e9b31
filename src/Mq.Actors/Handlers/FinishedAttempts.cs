using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// Attempts on their way from handlers to the coordinator. Each is here at once, but the coordinator is told only of
/// the first that it has not collected, so under load one message brings many. The offers made bound their number.
/// </summary>
internal sealed class FinishedAttempts(Action tellCoordinator)
{
    private readonly Lock _lock = new();
    private readonly List<(Attempt Attempt, bool WasAbandoned)> _waiting = [];
    private readonly List<(Attempt Attempt, bool WasAbandoned)> _collected = [];

    /// <summary>Its handler has succeeded, or has postponed the delivery.</summary>
    public void Add(Attempt attempt) => Add(attempt, wasAbandoned: false);

    /// <summary>It has failed long since, for its timeout, and now its handler has returned.</summary>
    public void AddAbandoned(Attempt attempt) => Add(attempt, wasAbandoned: true);

    /// <summary>Always returns the same list, which the coordinator clears when it is done with it.</summary>
    public List<(Attempt Attempt, bool WasAbandoned)> Collect()
    {
        lock (_lock)
        {
            _collected.AddRange(_waiting);
            _waiting.Clear();
        }
        return _collected;
    }

    private void Add(Attempt attempt, bool wasAbandoned)
    {
        lock (_lock)
        {
            _waiting.Add((attempt, wasAbandoned));
            if (_waiting.Count > 1)
                return;
        }
        tellCoordinator();
    }
}
