namespace Mq.Rules;

/// <summary>Consumers joining the queue: those declared at a start, and those added while it runs.</summary>
internal sealed class ConsumerRegistration(
    QueueSpec queue,
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    CircuitBreakers breakers,
    Recorder recorder,
    RulesClock clock
)
{
    private readonly Renames _renames = new(state, consumers, recorder, clock);

    /// <summary>Declares this run's consumers, and schedules every pending message.</summary>
    public void Open(IReadOnlyList<ConsumerSpec> declared)
    {
        Rename([.. Renames.Among(declared), .. RenamesToUndo(declared)], declared);
        foreach (var spec in declared)
            WarnOfOverride(spec);
        var addedWhileRunning = state.ConsumerSpecs.Where(spec => spec.SelfContained && !IsAmong(declared, spec));
        Declare([.. declared, .. addedWhileRunning]);
        foreach (var consumer in consumers.All)
            consumer.StartsToRecord = consumer.MaxRunning + queue.Lookahead;
        foreach (var message in state.PendingMessages())
        {
            if (NeedsPlan(message))
                GivePlan(message);
            scheduler.Schedule(message);
            recorder.CutIfFull();
        }
    }

    /// <summary>Adds consumers while the queue runs, all or none.</summary>
    public void Register(IReadOnlyList<ConsumerSpec> added)
    {
        CheckWhileRunning(added);
        var hadNoConsumers = consumers.All.Length == 0;
        var returning = added.Where(spec => Predecessor(spec)?.IsPresent == false).Select(spec => spec.Name).ToList();
        Rename([.. Renames.Among(added)], added);
        Declare([.. added.Select(spec => spec with { SelfContained = spec.CanBeStoredWhole })]);
        if (!hadNoConsumers && returning.Count == 0)
            return;

        foreach (var message in state.PendingMessages())
        {
            if (NeedsPlan(message))
            {
                GivePlan(message);
                scheduler.Schedule(message);
            }
            foreach (var name in returning)
            {
                if (message.DeliveryOf(name) is { Progress.Ended: false } delivery)
                    scheduler.Resume(delivery);
            }
            recorder.CutIfFull();
        }
    }

    private static bool IsAmong(IReadOnlyList<ConsumerSpec> declared, ConsumerSpec spec) =>
        declared.Any(other => other.Name == spec.Name);

    /// <summary>The consumer that a declaration would continue, under its own name or a former one.</summary>
    private LiveConsumer? Predecessor(ConsumerSpec spec) =>
        spec.Formerly.Prepend(spec.Name).Select(consumers.Find).OfType<LiveConsumer>().FirstOrDefault();

    private void CheckWhileRunning(IReadOnlyList<ConsumerSpec> added)
    {
        Names.CheckConsumers(added);
        var replaced = added.Select(Predecessor).ToList();
        var others = consumers.All.Where(consumer => consumer.IsPresent && !replaced.Contains(consumer)).ToList();
        foreach (var spec in added)
        {
            spec.RequireFits(queue);
            _renames.CheckWhileRunning(spec);
            foreach (var other in others)
                Names.CheckConsumers([other.Spec, spec]);
            var existing = Predecessor(spec);
            if (existing is null || !existing.IsPresent)
                continue;
            var mayReplace = (spec.Pull && existing.Spec.Pull) || (spec.Signal && existing.Spec.Signal);
            Require.That(mayReplace, $"Consumer '{existing.Name}' already exists; remove it first.", MqError.Conflict);
            Require.That(
                spec.StrictOrder == existing.Spec.StrictOrder,
                $"Consumer '{spec.Name}' cannot change its order while it runs.",
                MqError.Conflict
            );
        }
    }

    /// <summary>
    /// The declaration wins over a rename that was made while the queue ran. Otherwise both names would get every
    /// message.
    /// </summary>
    private List<(string Former, string Name)> RenamesToUndo(IReadOnlyList<ConsumerSpec> declared)
    {
        var mentioned = declared.SelectMany(spec => spec.Formerly.Append(spec.Name)).ToHashSet();
        var undone = new List<(string, string)>();
        foreach (var stored in state.ConsumerSpecs)
        {
            if (!stored.SelfContained || mentioned.Contains(stored.Name))
                continue;
            var original = declared.FirstOrDefault(spec => stored.Formerly.Contains(spec.Name));
            if (original is null)
                continue;
            recorder.Warn(
                $"The declaration of consumer '{original.Name}' undoes its renaming to '{stored.Name}' "
                    + "while the queue ran. To keep such a change, declare it."
            );
            undone.Add((stored.Name, original.Name));
        }
        return undone;
    }

    /// <summary>First checks the graph that would result, so that a refusal has changed nothing.</summary>
    private void Rename(List<(string Former, string Name)> renames, IReadOnlyList<ConsumerSpec> declared)
    {
        var stored = state.ConsumerSpecs;
        foreach (var (former, name) in renames)
            stored = stored.Select(spec => spec.AfterRename(former, name));
        var undeclared = stored.Where(spec => !IsAmong(declared, spec)).ToList();
        Require.That(
            undeclared.Count + declared.Count <= Limits.Consumers,
            $"A queue takes at most {Limits.Consumers} consumers, and its store has {undeclared.Count} "
                + $"besides the {declared.Count} declared. Remove some, or name them in 'formerly'."
        );
        // This refuses a cycle, and a dependency that is missing.
        Plan.Of([.. undeclared, .. declared]);

        foreach (var (former, name) in renames)
            _renames.Rename(former, name);
    }

    private void WarnOfOverride(ConsumerSpec declared)
    {
        var stored = StoredSpec(declared.Name);
        if (stored is null || !stored.SelfContained || declared.SelfContained)
            return;
        var settings = string.Join(", ", stored.SettingsThatDiffer(declared));
        if (settings.Length == 0)
            return;
        recorder.Warn(
            $"The declaration of consumer '{declared.Name}' overrides what was set while the queue ran: "
                + $"{settings}. To keep such a change, declare it."
        );
    }

    private void Declare(IReadOnlyList<ConsumerSpec> declared)
    {
        foreach (var spec in declared)
        {
            var stored = StoredSpec(spec.Name);
            if (stored is null || !stored.StoresAs(spec))
                recorder.Record(new ConsumerRegistered(clock.Now, spec));
        }
        consumers.Update(state, declared);
        foreach (var spec in declared)
        {
            var consumer = consumers.Get(spec.Name);
            breakers.OnDeclared(consumer);
            consumers.Wake(consumer);
        }
    }

    private ConsumerSpec? StoredSpec(string name) => state.Consumers.GetValueOrDefault(name)?.Spec;

    /// <summary>
    /// A message that was accepted while the queue had no consumers gets its plan with the first of them.
    /// </summary>
    private bool NeedsPlan(StoredMessage message) => message.Deliveries.Count == 0 && consumers.All.Length > 0;

    private void GivePlan(StoredMessage message)
    {
        recorder.Record(new MessagePlanned(clock.Now, message.Id, consumers.Plan));
        scheduler.RecordFilterResults(message, consumers.RunFilters(message.Content));
    }
}
