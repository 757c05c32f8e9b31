namespace Mq.Rules;

/// <summary>One consumer in a plan. Its dependencies are indexes of earlier steps.</summary>
internal sealed record Step(string Consumer, RunOn RunOn, int[] After);

/// <summary>The consumer graph as it stood when a message was accepted, in dependency order. Messages share one.</summary>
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
            Ancestors[i] = [.. steps[i].After.SelectMany(d => Ancestors[d].Append(d)).Distinct().Order()];
            foreach (var dependency in steps[i].After)
                dependents[dependency].Add(i);
        }
        Dependents = Array.ConvertAll(dependents, list => list.ToArray());
    }

    /// <summary>The plan of a message that is held for the first registration.</summary>
    public static Plan Empty { get; } = new([]);

    public Step[] Steps { get; }

    /// <summary>For each step, its dependencies, direct and indirect.</summary>
    public int[][] Ancestors { get; }

    /// <summary>For each step, those that name it directly.</summary>
    public int[][] Dependents { get; }

    public int IndexOf(string consumer) => _indexes.GetValueOrDefault(consumer, -1);

    /// <summary>The same steps in the same places, with one under a new name.</summary>
    public Plan Renamed(string former, string name) =>
        new(Array.ConvertAll(Steps, step => step.Consumer == former ? step with { Consumer = name } : step));

    /// <summary>Without one step. Its dependents come after <paramref name="kept"/> instead, unless they come before that.</summary>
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
            if (after.Remove(gone))
            {
                after.AddRange(inherited);
                if (index != successor && !Ancestors[successor].Contains(index))
                    after.Add(successor);
            }
            consumers.Add(
                new ConsumerSpec(step.Consumer)
                {
                    RunOn = step.RunOn,
                    After = [.. after.Distinct().Select(i => Steps[i].Consumer)],
                }
            );
        }
        return Of(consumers);
    }

    /// <summary>Sorts consumers so that each follows its dependencies, and refuses a graph where that cannot be done.</summary>
    public static Plan Of(IReadOnlyCollection<ConsumerSpec> consumers)
    {
        Require.That(consumers.Count <= Limits.Consumers, $"A queue takes at most {Limits.Consumers} consumers.");
        var byName = consumers.ToDictionary(c => c.Name);
        var placed = new Dictionary<string, int>();
        var path = new List<string>();
        var steps = new List<Step>();
        foreach (var consumer in consumers)
            Place(consumer);
        return new Plan([.. steps]);

        int Place(ConsumerSpec consumer)
        {
            if (placed.TryGetValue(consumer.Name, out var index))
                return index;
            if (path.IndexOf(consumer.Name) is >= 0 and var start)
                throw new MqException(
                    MqError.Invalid,
                    $"The consumers form a cycle: {string.Join(" after ", path.Skip(start).Append(consumer.Name))}."
                );
            path.Add(consumer.Name);
            int[] after =
            [
                .. consumer.After.Select(name =>
                    Place(
                        byName.GetValueOrDefault(name)
                            ?? throw new MqException(
                                MqError.Invalid,
                                $"Consumer '{consumer.Name}' comes after '{name}', which is not declared. The consumers are: {string.Join(", ", byName.Keys)}."
                            )
                    )
                ),
            ];
            path.RemoveAt(path.Count - 1);
            steps.Add(new Step(consumer.Name, consumer.RunOn, after));
            return placed[consumer.Name] = steps.Count - 1;
        }
    }
}
