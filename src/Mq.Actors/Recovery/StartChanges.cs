using Mq.Formatting;
using Mq.Rules;

namespace Mq.Recovery;

/// <summary>What a start would do to one queue's backlog. It runs the rules on each partition's state, and stores nothing.</summary>
internal sealed class StartChanges(QueueSpec queue, IReadOnlyList<ConsumerSpec> declared)
{
    // Sentences that differ only in their count are added up over the partitions.
    private readonly OrderedDictionary<Finding, long> _findings = [];
    private long _pending;
    private long _dead;

    public void Add(QueueState state, int partition, long now)
    {
        _pending += state.Pending;
        _dead += state.Dead;
        var isNew = state.Consumers.Count == 0;
        foreach (var (former, name) in Renames.Among(declared))
        {
            var messages = state.Messages.Count(message => message.Plan.IndexOf(former) >= 0);
            if (messages > 0 || state.Consumers.ContainsKey(former))
                Note($"{name} takes over from {former}, with ", "message", ".", messages);
        }

        var rules = new QueueRules(queue.ShareOf(partition), state, epoch: 0, seed: 0);
        rules.Open(declared, newProcess: true, now);
        while (rules.Books.Output.Take() is { } batch)
        {
            foreach (var warning in batch.Warnings)
                _findings.TryAdd(new Finding(warning), 0);
            var deaths = batch.Records.Count(record => record is MessageEnded { Ending: Ending.Dead });
            NoteIfAny("The start would end ", "message", " as dead.", deaths);
        }
        foreach (var lane in isNew ? [] : rules.Books.Lanes.All)
            Describe(lane, state);
        var status = rules.Glance();
        if (status.Depth > status.Capacity || status.Bytes > status.MaxBytes)
            Note(
                "The backlog of ",
                "message",
                " is past capacity or max-bytes. It is kept, and producers wait until it has shrunk.",
                status.Depth
            );
    }

    public IEnumerable<string> Lines()
    {
        yield return $"{queue.Name} has {Phrases.Count(_pending, "unfinished message")} and {Phrases.Count(_dead, "dead letter")}.";
        foreach (var (finding, count) in _findings)
            yield return finding.Noun is null
                ? $"  {finding.Before}"
                : $"  {finding.Before}{Phrases.Count(count, finding.Noun)}{finding.After}";
        if (_findings.Count == 0 && _pending > 0)
            yield return "  They go on where they were.";
    }

    private static bool HasOtherDependencies(StoredDelivery delivery, ConsumerSpec spec)
    {
        var stored = delivery.Step.After.Select(index => delivery.Message.Plan.Steps[index].Consumer);
        return delivery.Step.RunOn != spec.RunOn || !stored.ToHashSet().SetEquals(spec.After);
    }

    private void Describe(LiveConsumer lane, QueueState state)
    {
        var name = lane.Spec.Name;
        var deliveries = state
            .Messages.Where(message => message.State == MessageState.Pending)
            .Select(message => message.DeliveryOf(name))
            .ToList();
        var unfinished = deliveries.OfType<StoredDelivery>().Where(delivery => !delivery.Progress.Ended).ToList();
        if (!lane.Present)
        {
            Note(
                $"{name} is absent. It holds up ",
                "message",
                $", and every new one. If it was renamed, add formerly = [{name}] to its successor.",
                unfinished.Count
            );
            var needed = unfinished.Count(delivery => delivery.HasLiveDependent());
            NoteIfAny($"Removing {name} would end ", "message", " as dead, since others depend on it there.", needed);
            NoteIfAny($"Removing {name} would let ", "message", " end without its work.", unfinished.Count - needed);
            return;
        }
        NoteIfAny(
            $"{name} is new to ",
            "unfinished message",
            ", which it will not get.",
            deliveries.Count(delivery => delivery is null)
        );
        NoteIfAny(
            $"{name} has other dependencies now. The earlier ones still apply to ",
            "message",
            ".",
            unfinished.Count(delivery => HasOtherDependencies(delivery, lane.Spec))
        );
    }

    private void NoteIfAny(string before, string noun, string after, long count)
    {
        if (count > 0)
            Note(before, noun, after, count);
    }

    private void Note(string before, string noun, string after, long count)
    {
        var finding = new Finding(before, noun, after);
        _findings[finding] = _findings.GetValueOrDefault(finding) + count;
    }

    /// <summary>A sentence around a count of the noun; or, with no noun, a whole one.</summary>
    private sealed record Finding(string Before, string? Noun = null, string? After = null);
}
