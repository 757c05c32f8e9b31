using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Makes random publishes, and holds each answer against what is on disk.</summary>
internal sealed class Producers(Random random, Model model, bool hasGroups)
{
    private readonly Dictionary<Publish, long> _sent = [];
    private readonly List<Message> _refused = [];
    private readonly List<Publish> _numberedOnDisk = [];
    private readonly Dictionary<Publish, Publish> _originalsOfRepeats = [];
    private int _serial;

    private QueueSpec Queue => model.Queue;

    /// <summary>They follow from the checkpoint, so the model knows which must be on disk with it.</summary>
    public static SourceProblem[] ProblemsBefore(Checkpoint checkpoint)
    {
        SourceProblem[] both =
        [
            new(SourceProblemKind.Skipped, $"before {checkpoint.Value}"),
            new(SourceProblemKind.Lost, $"before {checkpoint.Value}"),
        ];
        return both[..(checkpoint.Value[^1] % 3)];
    }

    public Publish Next(long now)
    {
        var wait = random.Next(3) == 0 ? (WaitUntil)random.Next(3) : WaitUntil.Accepted;
        var count =
            wait == WaitUntil.Accepted && random.Next(4) == 0
                ? random.Next(1, Math.Clamp(Queue.Capacity ?? 3, 1, 3) + 1)
                : 1;
        var checkpoint = random.Next(8) == 0 ? new Checkpoint("position", $"{_serial}") : null;
        var publish = new Publish(
            WithGroups([.. Enumerable.Range(0, count).Select(_ => WithTimes(NextMessage(), now))])
        )
        {
            Wait = wait,
            Timeout = random.Pick(0, 50_000, 2_000_000, Micros.Never),
            Checkpoint = checkpoint,
            Problems = checkpoint is null ? [] : ProblemsBefore(checkpoint),
            Sequence =
                wait == WaitUntil.Accepted && random.Next(4) == 0
                    ? new BatchSequence(random.Pick("p1", "p2"), _serial)
                    : null,
        };
        _sent.Add(publish.Checked(Queue), now);
        return publish;
    }

    /// <summary>Sends a numbered batch again, as a producer does that has missed its answer.</summary>
    public Publish? Repeat()
    {
        if (random.PickFrom(_numberedOnDisk.TakeLast(3)) is not { } original)
            return null;
        var repeat = new Publish(original.Messages)
        {
            Sequence = original.Sequence,
            Checkpoint = original.Checkpoint,
            Problems = original.Problems,
        };
        _originalsOfRepeats.Add(repeat, original);

        // A deploy may have lowered the limits since.
        return Xunit.Record.Exception(() => repeat.Checked(Queue)) is null ? repeat : null;
    }

    public void Answered(Publish publish, Handlers handlers, long now)
    {
        if (_originalsOfRepeats.Remove(publish, out var original))
        {
            CheckRepeat(publish, original);
            return;
        }
        Assert.True(_sent.Remove(publish, out var sent), "answered twice");
        var error = (publish.Refusal as MqException)?.Error;
        var timedOut = error == MqError.Full && !publish.Refusal!.Message.Contains("already wait");
        Assert.False(timedOut && now - sent < publish.Timeout, "timed out early");
        if (publish.Refusal is null)
            Confirmed(publish, handlers);
        else if (!publish.Recorded || publish.Answer[0].Duplicate)
            _refused.AddRange(publish.Messages);
        // A producer that is told of its message's death can be overtaken by a redrive in the same commit.
        else if (error != MqError.Conflict || !model.Stored(publish.Messages[0])!.Redriven)
            Assert.True(
                model.Stored(publish.Messages[0]) is { Started: false, State: not "pending" },
                "refused, yet on its way"
            );
    }

    public void Check(IEnumerable<Command> waiting, long now)
    {
        Assert.DoesNotContain(waiting.OfType<Publish>(), publish => now - _sent[publish] >= publish.Timeout);
        Assert.DoesNotContain(model.Messages.Values, stored =>
            _refused.Exists(m => Model.SerialOf(m) == Model.SerialOf(stored.Content))
        );
    }

    /// <summary>
    /// Publishes are accepted in the order made, unless de-duplication keys can run out or a group can hold them;
    /// then those with one key still are. A batch is whole within one commit.
    /// </summary>
    public void CheckCommit()
    {
        var serials = model.Messages.Values.Select(m => Model.SerialOf(m.Content)).ToList();
        var nonePasses = Queue.MaxDedupeKeys > 3 && !hasGroups;
        var ordered = model
            .Messages.Values.Select(m => m.Content)
            .Where(m => !ModelSchedules.IsScheduled(m))
            .Where(m => m.Key is not null || nonePasses);
        foreach (var inOrder in ordered.GroupBy(m => nonePasses ? "" : m.Key, Model.SerialOf))
            Assert.Equal(inOrder.Order(), inOrder);
        foreach (var publish in _sent.Keys.Where(p => p.DedupeHashes is null))
            Assert.Single(publish.Messages.Select(m => serials.Contains(Model.SerialOf(m))).Distinct());
    }

    public void Crashed() => _sent.Clear();

    public void CheckAllAnswered() => Assert.Empty(_sent);

    private void CheckRepeat(Publish repeat, Publish original)
    {
        if (repeat.Refusal is null)
        {
            Assert.Equal(original.Answer, repeat.Answer);
            return;
        }
        Assert.Equal(MqError.Conflict, ((MqException)repeat.Refusal).Error);
        Assert.True(_serial > original.Sequence!.Number, "the producer's last batch was not recognized");
    }

    private void Confirmed(Publish publish, Handlers handlers)
    {
        if (publish.Sequence is not null)
            _numberedOnDisk.Add(publish);
        foreach (var (content, receipt) in publish.Messages.Zip(publish.Answer))
        {
            var stored = model.Messages[receipt.Id];
            Assert.Equal(!receipt.Duplicate, Model.SerialOf(stored.Content) == Model.SerialOf(content));
            Assert.Equal((content.Key, content.DedupeKey), (stored.Content.Key, stored.Content.DedupeKey));
            Assert.NotEqual("withdrawn", stored.State);
            stored.Confirmed = true;
            // Whether an original that has ended was ever received is looked up outside the rules.
            if (publish.Wait == WaitUntil.Received && stored is { State: "pending", Redriven: false, Started: false })
                Assert.Contains(receipt.Id, handlers.Promised);
            if (receipt.Duplicate)
                _refused.Add(content);
            if (receipt.State == MessageState.Completed)
                Assert.Equal("completed", stored.State);
        }
    }

    private Message NextMessage()
    {
        var body = new byte[
            Queue.MaxBytes > 9000 && random.Next(6) == 0 ? random.Next(1000, 3000) : random.Next(6, 30)
        ];
        BitConverter.TryWriteBytes(body, ++_serial);
        body[4] = (byte)(random.Next(256) & random.Next(256));
        body[5] = (byte)(random.Next(12) == 0 ? 1 << random.Next(6) : 0);
        return new Message(body)
        {
            Key = random.Pick(null, null, "k1", "k2"),
            DedupeKey = random.Pick(null, null, null, null, "d1", "d2", "d3"),
            Priority = random.Pick(0, 0, 0, 5, 9),
        };
    }

    /// <summary>No group gets more than could ever fit.</summary>
    private Message[] WithGroups(Message[] messages)
    {
        for (var i = 0; i < messages.Length && hasGroups; i++)
        {
            var group = random.Pick(null, "g1", "g1", "g1", "g2", "g2", "g3");
            if (messages.Count(other => other.Group == group) < (Queue.GroupCapacity ?? int.MaxValue))
                messages[i] = messages[i] with { Group = group };
        }
        return messages;
    }

    private Message WithTimes(Message message, long now)
    {
        var soon = Micros.ToMoment(now + random.Pick(-1000, 20_000, 700_000));
        if (!Queue.IsHandOff && random.Next(5) == 0)
            message =
                random.Next(2) == 0
                    ? message with
                    {
                        Delay = TimeSpan.FromMilliseconds(700),
                    }
                    : message with
                    {
                        At = soon,
                    };
        return random.Next(12) switch
        {
            0 => message with { ExpiresAfter = TimeSpan.FromMilliseconds(random.Pick(20, 500)) },
            1 => message with { ExpiresAt = soon },
            _ => message,
        };
    }
}

internal static class Chance
{
    public static T Pick<T>(this Random random, params ReadOnlySpan<T> choices) => choices[random.Next(choices.Length)];

    public static T? PickFrom<T>(this Random random, IEnumerable<T> choices) =>
        choices.ToList() is { Count: > 0 } list ? list[random.Next(list.Count)] : default;
}
