using Mq.Formatting;

namespace Mq;

/// <summary>
/// A queue that has messages in the store but is not declared. Nothing runs them, and nothing deletes them.
/// </summary>
/// <param name="Name">The queue's name.</param>
/// <param name="Pending">The number of its unfinished messages.</param>
/// <param name="Dead">The number of its dead letters.</param>
/// <param name="Problem">Why they could not be counted, if its journal cannot be read.</param>
public sealed record StrandedQueue(string Name, int Pending, int Dead, string? Problem = null)
{
    /// <summary>Says in one line what the queue holds, and what to do about it.</summary>
    public override string ToString()
    {
        if (Problem is not null)
            return $"Queue '{Name}' is not declared, and may hold messages. {Problem}";

        var pending = Phrases.Count(Pending, "unfinished message");
        var dead = Phrases.Count(Dead, "dead letter");
        return $"Queue '{Name}' is not declared, but its store holds {pending} and {dead}. "
            + "Declare it again to run or purge them.";
    }
}
