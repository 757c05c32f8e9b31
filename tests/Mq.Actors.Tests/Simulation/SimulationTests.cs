using System.Collections.Concurrent;
using Mq.Testing;

namespace Mq.Tests.Simulation;

public class SimulationTests
{
    /// <summary>MQ_SCHEDULES sets how many run, and MQ_SEED the first seed.</summary>
    [Fact]
    public void The_guarantees_hold_at_every_step_of_random_schedules()
    {
        var (first, count) = (LongForm.Setting("MQ_SEED") ?? 0, LongForm.Setting("MQ_SCHEDULES") ?? 2000);
        var ends = new ConcurrentDictionary<string, bool>();
        Parallel.For(first, first + count, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, seed =>
        {
            using var world = new World(seed);
            if (Record.Exception(() => world.Run(steps: 200)) is { } failure)
                Assert.Fail($"Seed {seed}: {failure}");
            foreach (var message in world.Model.Messages.Values)
                message.Deliveries.Values.Select(d => d.End!).Append(message.State).ToList().ForEach(end => ends.TryAdd(end, true));
        });

        // The schedules are only worth something if they reach every kind of end.
        string[] all = ["blocked", "cancelled", "completed", "failed", "filter", "not triggered", "purged", "succeeded", "withdrawn"];
        Assert.True(count < 1000 || all.Order().SequenceEqual(ends.Keys.Order()), string.Join(", ", ends.Keys));
    }

    [Fact]
    public void The_model_objects_to_a_start_before_a_dependency_and_to_a_second_run()
    {
        Declared[] graph = [new(0, [], RunOn.Success, false, false, 1, 3, 0), new(1, ["c0"], RunOn.Success, false, false, 1, 3, 0)];
        var model = new Model(10, 100, 10, TimeSpan.Zero, name => graph.Single(c => c.Name == name));
        var (id, now) = (new MessageId(0, 1, 1), DateTimeOffset.UnixEpoch);
        Array.ForEach(graph, c => model.Commit(new AuditEntry(now, "registered") { Consumer = c.Name }));
        model.Commit(new AuditEntry(now, "accepted") { Message = id, Content = new Message(new byte[6]) });

        Assert.NotNull(Record.Exception(() => model.Start(id, "c1", 1, now)));
        model.Start(id, "c0", 1, now);
        model.Hand(id, "c0", false, new Dictionary<string, string>());
        model.Commit(new AuditEntry(now, "succeeded") { Message = id, Consumer = "c0" });
        model.Start(id, "c1", 1, now);
        Assert.NotNull(Record.Exception(() => model.Start(id, "c0", 1, now)));
    }
}
