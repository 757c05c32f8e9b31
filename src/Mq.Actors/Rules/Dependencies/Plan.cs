namespace Mq.Rules;

/// <summary>One consumer in a plan. Its dependencies are indexes of earlier steps.</summary>
internal sealed record Step(string Consumer, RunOn RunOn, int[] After);

/// <summary>
/// The consumer graph as it stood when a message was accepted, in dependency order. Messages share one.
/// </summary>
internal sealed class Plan
{
    private readonly Dictionary<string, int> _indexes = [];

    public Plan(Step[] steps)
    {
        Steps = steps;
        Ancestors = new int[steps.Length][];
        var dependents = Array.ConvertAll(steps, _ => new List<int>());
        for (var i = 0; i < steps.Length; i++)
        {
            _indexes.Add(steps[i].Consumer, i);
            var ancestors = steps[i].After.SelectMany(dependency => Ancestors[dependency].Append(dependency));
            Ancestors[i] = [.. ancestors.Distinct().Order()];
            foreach (var dependency in steps[i].After)
                dependents[dependency].Add(i);
        }
        Dependents = Array.ConvertAll(dependents, list => list.ToArray());
    }

    /// <summary>The plan of a message that was accepted while the queue had no consumers.</summary>
    public static Plan Empty { get; } = new([]);

    public Step[] Steps { get; }

    /// <summary>For each step, its dependencies, direct and indirect.</summary>
    public int[][] Ancestors { get; }

    /// <summary>For each step, those that name it directly.</summary>
    public int[][] Dependents { get; }

    public bool Contains(string consumer) => _indexes.ContainsKey(consumer);

    /// <summary>Returns -1 if the plan has no such consumer.</summary>
    public int IndexOf(string consumer) => _indexes.GetValueOrDefault(consumer, -1);

    /// <summary>The same steps in the same places, with one under a new name.</summary>
    public Plan Renamed(string former, string name) =>
        new(Array.ConvertAll(Steps, step => step.Consumer == former ? step with { Consumer = name } : step));

    /// <summary>
    /// Without one step. Its dependents come after <paramref name="kept"/> instead, unless they come before that.
    /// </summary>
    public Plan Merged(string dropped, string kept)
    {
        var gone = IndexOf(dropped);
        var successor = IndexOf(kept);
        // What the dropped step needed to succeed, its dependents needed too.
        var inherited = Steps[gone].RunOn == RunOn.Success ? Steps[gone].After : [];
        var consumers = new List<ConsumerSpec>();
        foreach (var (index, step) in Steps.Index().Where(one => one.Index != gone))
        {
            var after = step.After.ToList();
            var followedDropped = after.Remove(gone);
            if (followedDropped)
            {
                after.AddRange(inherited);
                if (index != successor && !Ancestors[successor].Contains(index))
                    after.Add(successor);
            }
            var names = after.Distinct().Select(i => Steps[i].Consumer);
            consumers.Add(new ConsumerSpec(step.Consumer) { RunOn = step.RunOn, After = [.. names] });
        }
        return Of(consumers);
    }

    /// <summary>
    /// Sorts consumers so that each follows its dependencies, and refuses a graph where that cannot be done.
    /// </summary>
    public static Plan Of(IReadOnlyCollection<ConsumerSpec> consumers)
    {
        Require.That(consumers.Count <= Limits.Consumers, $"A queue takes at most {Limits.Consumers} consumers.");
        var byName = consumers.ToDictionary(consumer => consumer.Name);
        var indexes = new Dictionary<string, int>();
        var steps = new List<Step>();
        // The consumers whose dependencies are being added. Meeting one of them again closes a cycle.
        var path = new List<string>();
        foreach (var consumer in consumers)
            AddAfterDependencies(consumer);
        return new Plan([.. steps]);

        void AddAfterDependencies(ConsumerSpec consumer)
        {
            if (indexes.ContainsKey(consumer.Name))
                return;
            if (path.Contains(consumer.Name))
            {
                var cycle = path.SkipWhile(name => name != consumer.Name).Append(consumer.Name);
                throw new MqException(MqError.Invalid, $"The consumers form a cycle: {string.Join(" after ", cycle)}.");
            }
            path.Add(consumer.Name);
            foreach (var name in consumer.After)
                AddAfterDependencies(FindDependency(consumer, name));
            path.RemoveAt(path.Count - 1);
            indexes.Add(consumer.Name, steps.Count);
            steps.Add(new Step(consumer.Name, consumer.RunOn, [.. consumer.After.Select(name => indexes[name])]));
        }

        ConsumerSpec FindDependency(ConsumerSpec consumer, string name)
        {
            if (byName.TryGetValue(name, out var dependency))
                return dependency;
            throw new MqException(
                MqError.Invalid,
                $"Consumer '{consumer.Name}' comes after '{name}', which is not declared. "
                    + $"The consumers are: {string.Join(", ", byName.Keys)}."
            );
        }
    }
}
