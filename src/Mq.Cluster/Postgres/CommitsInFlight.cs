namespace Mq.Cluster.Postgres;

/// <summary>
/// The commits that are being written, at most one for each journal. It holds the failures that Akka.Persistence.Sql
/// takes for successes, until each journal's actor asks for its own.
/// </summary>
internal sealed class CommitsInFlight
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, Exception?> _failureByJournal = [];

    public int Count
    {
        get
        {
            lock (_lock)
                return _failureByJournal.Count;
        }
    }

    public void Begin(string journal)
    {
        lock (_lock)
            _failureByJournal[journal] = null;
    }

    public void Fail(string journal, Exception failure)
    {
        lock (_lock)
            _failureByJournal[journal] = failure;
    }

    /// <summary>This includes those that still wait for their turn, since "unknown" is true of any commit.</summary>
    public void FailAll(Exception failure)
    {
        lock (_lock)
        {
            foreach (var journal in _failureByJournal.Keys.ToList())
                _failureByJournal[journal] = failure;
        }
    }

    /// <summary>Returns the commit's failure, or null if it had none.</summary>
    public Exception? End(string journal)
    {
        lock (_lock)
        {
            _failureByJournal.Remove(journal, out var failure);
            return failure;
        }
    }
}
