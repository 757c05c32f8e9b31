using Mq.Formatting;

namespace Mq;

/// <summary>A queue that has messages in the store and is not declared. Nothing runs them, and nothing deletes them.</summary>
/// <param name="Name">The queue's name.</param>
/// <param name="Pending">Its unfinished messages.</param>
/// <param name="Dead">Its dead letters.</param>
/// <param name="Problem">Why they could not be counted, if its journal cannot be read.</param>
public sealed record StrandedQueue(string Name, int Pending, int Dead, string? Problem = null)
{
    /// <summary>Says so, and what to do, in one line.</summary>
    public override string ToString() =>
        Problem is null
            ? $"Queue '{Name}' is not declared, but its store holds {Phrases.Count(Pending, "unfinished message")} and {Phrases.Count(Dead, "dead letter")}. Declare it again to run or purge them."
            : $"Queue '{Name}' is not declared, and may hold messages. {Problem}";
}
