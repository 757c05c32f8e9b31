using Mq.Partitions;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Cluster.Wire;

/// <summary>A command as it travels. Its kind says which fields count.</summary>
internal sealed record Call(string Kind)
{
    private const int ItemBytes = 32;

    public long Timeout { get; init; } = Micros.Never;
    public string Name { get; init; } = "";
    public int Max { get; init; }
    public bool Flag { get; init; }
    public MessageId[]? Ids { get; init; }
    public Message[]? Messages { get; init; }
    public WaitUntil Wait { get; init; }
    public Checkpoint? Checkpoint { get; init; }
    public Ack[]? Acks { get; init; }
    public Nack[]? Nacks { get; init; }
    public string[]? Leases { get; init; }
    public Postponement[]? Postponements { get; init; }
    public long Duration { get; init; }
    public int Partition { get; init; }

    /// <summary>In the stored format.</summary>
    public byte[]? Consumers { get; init; }

    /// <summary>Its JSON has at most six times as many bytes, which is what escaping can make of one.</summary>
    public long Size() =>
        Name.Length
        + (Consumers?.Length ?? 0)
        + (Checkpoint?.Value.Length ?? 0)
        + SizeOf(Ids, _ => 0)
        + SizeOf(Leases, lease => lease?.Length ?? 0)
        + SizeOf(Postponements, item => item.Lease?.Length ?? 0)
        + SizeOf(Messages, message => Sizes.Of(message) + (4 * message.Headers.Count) + (message.Trace?.Length ?? 0))
        + SizeOf(Acks, ack => (ack.Lease?.Length ?? 0) + (ack.Result?.Length ?? 0))
        + SizeOf(Nacks, nack => (nack.Lease?.Length ?? 0) + (nack.Error?.Length ?? 0));

    public static Call FindEnded(MessageId id) => new("find-ended") { Ids = [id] };

    public static Call Of(Command command)
    {
        Call call = command switch
        {
            Publish c => new("publish")
            {
                Messages = c.Messages,
                Wait = c.Wait,
                Checkpoint = c.Checkpoint,
            },
            Take c => new("take")
            {
                Name = c.Consumer,
                Max = c.Max,
                Flag = c.OnlyWaits,
            },
            Peek c => new("peek") { Name = c.Consumer, Max = c.Max },
            Acknowledge c => new("ack") { Name = c.Consumer, Acks = c.Items },
            Reject c => new("nack") { Name = c.Consumer, Nacks = c.Items },
            Renew c => new("renew") { Name = c.Consumer, Leases = c.Items },
            Postpone c => new("postpone") { Name = c.Consumer, Postponements = c.Items },
            Retry c => new("retry") { Name = c.Consumer ?? "", Ids = c.Ids },
            Hold c => new("hold")
            {
                Name = c.Consumer,
                Duration = c.Duration,
                Partition = c.Origin,
            },
            Redrive c => new("redrive") { Ids = c.Ids },
            Cancel c => new("cancel") { Ids = [c.Id] },
            Purge c => new("purge") { Ids = c.Ids, Flag = c.Pending },
            Pause c => new("pause") { Name = c.Consumer, Flag = c.Paused },
            Register c => new("register") { Consumers = Encode(c.Consumers) },
            Remove c => new("remove") { Name = c.Consumer, Flag = c.Skip },
            GetStatus => new("status"),
            GetCheckpoint c => new("checkpoint") { Name = c.Name },
            GetMessage c => new("message") { Ids = [c.Id] },
            ListDead c => new("dead") { Max = c.Max, Ids = c.After is { } after ? [after] : null },
            _ => throw new ArgumentOutOfRangeException(nameof(command)),
        };
        return call with { Timeout = command.Timeout };
    }

    /// <summary>The command is with the partition when this returns its task, so calls keep their order.</summary>
    public async Task<object?> RunAsync(LocalPartition partition, CancellationToken abandoned)
    {
        return Kind switch
        {
            "publish" => await Send(
                new Publish(Messages!)
                {
                    Wait = Wait,
                    Checkpoint = Checkpoint,
                    Timeout = Timeout,
                }.Checked(partition.Spec)
            ),
            "take" => await Send(new Take(Name, Max) { OnlyWaits = Flag, Timeout = Timeout }),
            "peek" => await Send(new Peek(Name, Max)),
            "ack" => await Send(new Acknowledge(Name, Acks!)),
            "nack" => await Send(new Reject(Name, Nacks!)),
            "renew" => await Send(new Renew(Name, Leases!)),
            "postpone" => await Send(new Postpone(Name, Postponements!)),
            "retry" => await Send(new Retry(Ids, Ids is null ? Name : null)),
            "hold" => await Send(new Hold(Name, Duration, Partition)),
            "redrive" => await Send(new Redrive(Ids) { Timeout = Timeout }),
            "cancel" => await Send(new Cancel(Ids![0])),
            "purge" => await Send(new Purge(Ids, Flag)),
            "pause" => await Send(new Pause(Name, Flag)),
            "register" => await Send(new Register(Decode(new ByteReader(Consumers!, 0)))),
            "remove" => await Send(new Remove(Name, Flag)),
            "status" => await Send(new GetStatus()),
            "checkpoint" => await Send(new GetCheckpoint(Name)),
            "message" => await Send(new GetMessage(Ids![0])),
            "dead" => Page(await Send(new ListDead(Max, Ids?[0]))),
            "find-ended" => await partition.FindEndedAsync(Ids![0], abandoned).ConfigureAwait(false),
            _ => throw new MqException(
                MqError.Unavailable,
                $"The partition's node is of an older version, which has no '{Kind}'."
            ),
        };

        System.Runtime.CompilerServices.ConfiguredTaskAwaitable<T> Send<T>(Command<T> command) =>
            partition.SendAsync(command, abandoned).ConfigureAwait(false);
    }

    private static long SizeOf<T>(T[]? items, Func<T, long> payload) =>
        items?.Sum(item => ItemBytes + payload(item)) ?? 0;

    private static List<MessageReport> Page(IReadOnlyList<MessageReport> dead)
    {
        var bytes = 0L;
        return [.. dead.TakeWhile((report, i) => (bytes += Sizes.Of(report)) < Sizes.AnswerBytes || i == 0)];
    }

    private static byte[] Encode(IReadOnlyList<ConsumerSpec> consumers)
    {
        var to = new ByteWriter();
        to.Begin(256, 0);
        to.List(consumers, consumer => ConsumerFormat.WriteSpec(to, consumer));
        return to.End();
    }

    private static ConsumerSpec[] Decode(ByteReader from) => from.List(() => ConsumerFormat.ReadSpec(from));
}
