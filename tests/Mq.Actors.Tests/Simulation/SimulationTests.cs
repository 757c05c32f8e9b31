using System.Collections.Concurrent;
using Mq.Rules;
using Mq.Testing;
using Record = Xunit.Record;

namespace Mq.Tests.Simulation;

public class SimulationTests
{
    private static readonly MessageId Id = new(0, 1, 1);
    private static readonly DateTimeOffset Now = DateTimeOffset.UnixEpoch;

    /// <summary>MQ_SCHEDULES sets how many run, and MQ_SEED the first seed.</summary>
    [Fact]
    public void The_guarantees_hold_at_every_step_of_random_schedules()
    {
        var (first, count) = (LongForm.Setting("MQ_SEED") ?? 0, LongForm.Setting("MQ_SCHEDULES") ?? 2000);
        var ends = new ConcurrentDictionary<string, bool>();
        var records = new ConcurrentDictionary<Type, bool>();
        var startsInWindows = 0;
        Parallel.For(
            first,
            first + count,
            new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount },
            seed =>
            {
                using var world = new World(seed);
                if (Record.Exception(() => world.Run(steps: 200)) is { } failure)
                    Assert.Fail($"Seed {seed}: {failure}");
                Interlocked.Add(ref startsInWindows, world.Model.StartsInWindows);
                foreach (var kind in world.Records)
                    records.TryAdd(kind, true);
                foreach (var message in world.Model.Messages.Values)
                    message
                        .Deliveries.Values.Select(d => d.End!)
                        .Append(message.State)
                        .ToList()
                        .ForEach(end => ends.TryAdd(end, true));
            }
        );

        // The schedules are only worth something if they reach every kind of end, and write every kind of record.
        string[] all =
        [
            "blocked",
            "cancelled",
            "completed",
            "failed",
            "filter",
            "not triggered",
            "purged",
            "succeeded",
            "withdrawn",
        ];
        Assert.True(count < 1000 || all.Order().SequenceEqual(ends.Keys.Order()), string.Join(", ", ends.Keys));
        var kinds = typeof(Rules.Record)
            .Assembly.GetTypes()
            .Where(type => type.IsSubclassOf(typeof(Rules.Record)) && !type.IsAbstract);
        Assert.Empty(count < 1000 ? [] : kinds.Except(records.Keys));
        Assert.True(count < 1000 || startsInWindows > count / 4, $"{startsInWindows} starts in order windows");
    }

    [Fact]
    public void The_model_objects_to_a_start_before_a_dependency_and_to_a_second_run()
    {
        var model = ModelWithOneMessage();

        Assert.NotNull(Record.Exception(() => model.Start(Id, "c2", 1, Now)));
        model.Start(Id, "c0", 1, Now);
        Model.Hand(model.Messages[Id], model.Messages[Id].Deliveries["c0"], false, new Dictionary<string, string>());
        model.Commit(new DeliverySucceeded(0, Id, "c0", 1, 0, null));
        model.Start(Id, "c2", 1, Now);
        Assert.NotNull(Record.Exception(() => model.Start(Id, "c0", 1, Now)));
    }

    [Fact]
    public void The_model_objects_to_a_start_after_a_dependency_that_was_removed_without_skip()
    {
        var model = ModelWithOneMessage();

        model.Commit(new DeliveryClosed(0, Id, "c0", Outcome.Removed));

        Assert.NotNull(Record.Exception(() => model.Start(Id, "c2", 1, Now)));
    }

    private static Model ModelWithOneMessage()
    {
        var model = new Model(new QueueSpec("q") { Capacity = 10, MaxBytes = 100 });
        model.Commit(new ConsumerRegistered(0, new ConsumerSpec("c0")));
        model.Commit(new ConsumerRegistered(0, new ConsumerSpec("c2") { After = ["c0"] }));
        model.Commit(new MessageAccepted(0, Id, new Message(new byte[6]), Plan.Empty));
        return model;
    }
}
