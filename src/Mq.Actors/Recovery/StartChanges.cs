using Mq.Formatting;
using Mq.Rules;

namespace Mq.Recovery;

/// <summary>
/// What a start would do to one queue's backlog. It runs the rules on each partition's state, and stores nothing.
/// </summary>
internal sealed class StartChanges(QueueSpec queue, IReadOnlyList<ConsumerSpec> declared)
{
    // These stand in a sentence for its count, so that the partitions' counts can be added up.
    private const string Messages = "<messages>";
    private const string UnfinishedMessages = "<unfinished messages>";

    private readonly OrderedDictionary<string, long> _countsBySentence = [];
    private long _pending;
    private long _dead;

    public void Add(QueueState state, int partition, long now, long skew)
    {
        _pending += state.Pending;
        _dead += state.Dead;
        var hadConsumers = state.Consumers.Count > 0;
        var formerSchedules = state.Schedules.ByName.Keys.ToHashSet();
        var tookSignals = state.Consumers.Values.Where(consumer => consumer.Spec.Signal).ToHashSet();
        NoteRenames(state);

        var rules = new QueueRules(queue.ShareOf(partition), state, epoch: 0, seed: 0);
        rules.SetSkew(skew);
        rules.Open(declared, newProcess: true, now);
        while (rules.Commits.Take() is { } commit)
        {
            foreach (var warning in commit.Warnings)
                Note(warning, count: 0);
            NoteSchedules(commit.Records, formerSchedules);
            var deaths = commit.Records.Count(record => record is MessageEnded { Ending: Ending.Dead });
            NoteIfAny($"The start would end {Messages} as dead.", deaths);
        }
        if (hadConsumers)
        {
            foreach (var consumer in rules.Consumers.All)
                NoteConsumer(consumer, state, tookSignals.Contains(consumer.Stored));
        }
        var status = rules.ReadStatus();
        if (status.Depth > status.Capacity || status.Bytes > status.MaxBytes)
        {
            Note(
                $"The backlog of {Messages} is past capacity or max-bytes. "
                    + "It is kept, and producers wait until it has shrunk.",
                status.Depth
            );
        }
    }

    public IEnumerable<string> Lines()
    {
        var pending = Phrases.Count(_pending, "unfinished message");
        yield return $"{queue.Name} has {pending} and {Phrases.Count(_dead, "dead letter")}.";
        foreach (var (sentence, count) in _countsBySentence)
        {
            yield return "  "
                + sentence
                    .Replace(Messages, Phrases.Count(count, "message"))
                    .Replace(UnfinishedMessages, Phrases.Count(count, "unfinished message"));
        }
        if (_countsBySentence.Count == 0 && _pending > 0)
            yield return "  They go on where they were.";
    }

    private static bool HasOtherDependencies(StoredDelivery delivery, ConsumerSpec spec)
    {
        var stored = delivery.Step.After.Select(index => delivery.Message.Plan.Steps[index].Consumer);
        return delivery.Step.RunOn != spec.RunOn || !stored.ToHashSet().SetEquals(spec.After);
    }

    private void NoteSchedules(List<Record> records, HashSet<string> formerSchedules)
    {
        foreach (var record in records)
        {
            if (record is OccurrencesMissed missed)
                Note($"Schedule {missed.Schedule} would skip up to {ScheduleSpec.Format(missed.Last)}.", count: 0);
            else if (record is OccurrenceDue due)
                Note($"Schedule {due.Schedule} would catch up with {Messages}.", count: 1);
            else if (record is ScheduleRemoved removed)
                Note($"Schedule {removed.Schedule} would be removed.", count: 0);
            else if (record is ScheduleDeclared { Schedule: var name } && formerSchedules.Contains(name))
                Note($"Schedule {name} has another expression or zone, and would catch up with nothing.", count: 0);
        }
    }

    private void NoteRenames(QueueState state)
    {
        foreach (var (former, name) in Renames.Among(declared))
        {
            var messages = state.Messages.Count(message => message.Plan.Contains(former));
            if (messages > 0 || state.Consumers.ContainsKey(former))
                Note($"{name} takes over from {former}, with {Messages}.", messages);
        }
    }

    private void NoteConsumer(LiveConsumer consumer, QueueState state, bool tookSignals)
    {
        var name = consumer.Name;
        var pending = state.Messages.Where(message => message.State == MessageState.Pending);
        var deliveries = pending.Select(message => message.DeliveryOf(name)).ToList();
        var unfinished = deliveries.OfType<StoredDelivery>().Where(delivery => !delivery.Progress.Ended).ToList();
        if (!consumer.IsPresent)
        {
            NoteAbsent(name, unfinished);
            return;
        }
        var without = deliveries.Count(delivery => delivery is null);
        NoteIfAny($"{name} is new to {UnfinishedMessages}, which it will not get.", without);
        var changed = unfinished.Count(delivery => HasOtherDependencies(delivery, consumer.Spec));
        NoteIfAny($"{name} has other dependencies now. The earlier ones still apply to {Messages}.", changed);
        if (tookSignals && !consumer.Spec.Signal)
        {
            var unapproved = unfinished.Count(Signals.IsOpen);
            NoteIfAny($"{name} is no longer a signal consumer. It will get {Messages} with no approval.", unapproved);
        }
    }

    private void NoteAbsent(string name, List<StoredDelivery> unfinished)
    {
        Note(
            $"{name} is absent. It holds up {Messages}, and every new one. "
                + $"If it was renamed, add formerly = [{name}] to its successor.",
            unfinished.Count
        );
        var needed = unfinished.Count(delivery => delivery.HasLiveDependent());
        NoteIfAny($"Removing {name} would end {Messages} as dead, since others depend on it there.", needed);
        NoteIfAny($"Removing {name} would let {Messages} end without its work.", unfinished.Count - needed);
    }

    private void NoteIfAny(string sentence, long count)
    {
        if (count > 0)
            Note(sentence, count);
    }

    private void Note(string sentence, long count) =>
        _countsBySentence[sentence] = _countsBySentence.GetValueOrDefault(sentence) + count;
}
