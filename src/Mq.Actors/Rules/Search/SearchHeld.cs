namespace Mq.Rules;

internal interface ISearchHeld
{
    void Run(HeldMessages held, Replies replies);
}

/// <summary>
/// A search's short look at the pending and the dead. It never travels between nodes, since a search's steps run where
/// their partition does.
/// </summary>
internal sealed class SearchHeld<T>(Func<HeldMessages, T> look) : Command<T>, ISearchHeld
{
    // The answer waits for the commit, so the journal then has the end of every message that was no longer held.
    public void Run(HeldMessages held, Replies replies) => replies.Answer(this, look(held));
}
