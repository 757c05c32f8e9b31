namespace Mq.Host.Tests.Crashes;

/// <summary>What the rounds of a run came to, by name.</summary>
internal sealed class Tally
{
    public const string MostRepeatedOfOneKey = "most of one key repeated by one crash";

    private readonly OrderedDictionary<string, long> _counts = [];

    public long this[string name] => _counts[name];

    public void Add(string name, long count) => _counts[name] = _counts.GetValueOrDefault(name) + count;

    public void Add(History history, Verdict verdict)
    {
        var seen = history.Seen.Select(s => s.Name).ToHashSet();
        Add("accepted", history.Sent.Count(s => s.Told == Told.Yes));
        Add("refused", history.Sent.Count(s => s.Told == Told.No));
        Add("unknown, then retried with a de-duplication key", history.Sent.Count(s => s.Retried));
        Add("unknown and stored", history.Sent.Count(s => s.Told == Told.Unknown && seen.Contains(s.Name)));
        Add("unknown and not stored", history.Sent.Count(s => s.Told == Told.Unknown && !seen.Contains(s.Name)));
        Add("attempts seen", history.Seen.Count);
        Add("nacks", history.Seen.Count(s => s.Reply == Reply.Nack));
        Add("redelivered to workers", history.Seen.Count(s => s.Redelivered));
        Add(
            "repeated by handlers",
            history.Seen.Where(s => s.File is not null).CountBy(s => (s.Name, s.Consumer)).Sum(runs => runs.Value - 1)
        );
        Add("dead, blamed for the kills", history.Blamed.Count);
        Add("violations", verdict.Violations.Count);
        var most = $"most repeated by one crash at one handler (bound {Diamond.RepeatBound})";
        _counts[most] = Math.Max(_counts.GetValueOrDefault(most), verdict.MostRepeated);
        var ofOneKey = _counts.GetValueOrDefault(MostRepeatedOfOneKey);
        _counts[MostRepeatedOfOneKey] = Math.Max(ofOneKey, verdict.MostRepeatedOfOneKey);
    }

    public override string ToString() =>
        string.Join('\n', _counts.Select(count => $"{count.Value, 10:N0}  {count.Key}"));
}
