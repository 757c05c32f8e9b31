using Mq.Partitions;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Cluster.Wire;

/// <summary>A command as it travels between nodes. Its kind says which of the fields count.</summary>
internal sealed record RemoteCall(string Kind)
{
    public const string PublishKind = "publish";

    public long Timeout { get; init; } = Micros.Never;

    /// <inheritdoc cref="Command.By"/>
    public string? By { get; init; }

    /// <summary>The name of a consumer, a schedule or a checkpoint.</summary>
    public string Name { get; init; } = "";
    public int Max { get; init; }

    /// <summary>A take's OnlyWaits, a purge's Pending, a pause's Paused or a removal's Skip.</summary>
    public bool Flag { get; init; }
    public MessageId[]? Ids { get; init; }
    public Message[]? Messages { get; init; }
    public WaitUntil Wait { get; init; }
    public Checkpoint? Checkpoint { get; init; }
    public SourceProblem[]? Problems { get; init; }
    public BatchSequence? Sequence { get; init; }
    public Ack[]? Acks { get; init; }
    public Nack[]? Nacks { get; init; }
    public string[]? Leases { get; init; }
    public Postponement[]? Postponements { get; init; }
    public string? Key { get; init; }
    public Signal? Signal { get; init; }
    public MessageQuery? Query { get; init; }
    public SearchStep? Step { get; init; }
    public long Duration { get; init; }
    public int Partition { get; init; }

    /// <summary>Consumers' declarations, in the stored format.</summary>
    public byte[]? Consumers { get; init; }

    /// <summary>It has no field but its messages and its timeout, as most publishes do.</summary>
    public bool IsPlainPublish =>
        Messages is not null
        && Wait == WaitUntil.Accepted
        && Checkpoint is null
        && Problems is null
        && Sequence is null;

    public static RemoteCall FindEnded(MessageId id) => new("find-ended") { Ids = [id] };

    public static RemoteCall LastCommit() => new("last-commit");

    public static RemoteCall FindRange(MessageQuery query) => new("find-range") { Query = query };

    public static RemoteCall Search(SearchStep step) => new("search") { Step = step };

    public static RemoteCall Of(Command command)
    {
        RemoteCall call = command switch
        {
            Publish publish => new(PublishKind)
            {
                Messages = publish.Messages,
                Wait = publish.Wait,
                Checkpoint = publish.Checkpoint,
                Problems = publish.Problems.Length > 0 ? publish.Problems : null,
                Sequence = publish.Sequence,
            },
            Take take => new("take")
            {
                Name = take.Consumer,
                Max = take.Max,
                Flag = take.OnlyWaits,
            },
            Peek peek => new("peek") { Name = peek.Consumer, Max = peek.Max },
            Acknowledge ack => new("ack") { Name = ack.Consumer, Acks = ack.Items },
            Reject nack => new("nack") { Name = nack.Consumer, Nacks = nack.Items },
            Renew renew => new("renew") { Name = renew.Consumer, Leases = renew.Items },
            Postpone postpone => new("postpone") { Name = postpone.Consumer, Postponements = postpone.Items },
            Retry retry => new("retry") { Name = retry.Consumer ?? "", Ids = retry.Ids },
            Hold hold => new("hold")
            {
                Name = hold.Consumer,
                Duration = hold.Duration,
                Partition = hold.Origin,
            },
            Redrive redrive => new("redrive") { Ids = redrive.Ids },
            GiveSignal give => new("signal")
            {
                Name = give.Consumer,
                Ids = give.Id is null ? null : [give.Id.Value],
                Key = give.Key,
                Signal = give.Signal,
            },
            Cancel cancel => new("cancel") { Ids = [cancel.Id] },
            CancelMany cancel => new("cancel-many") { Ids = cancel.Ids },
            Purge purge => new("purge") { Ids = purge.Ids, Flag = purge.Pending },
            Pause pause => new("pause") { Name = pause.Consumer, Flag = pause.Paused },
            PauseSchedule pause => new("pause-schedule") { Name = pause.Schedule, Flag = pause.Paused },
            RunSchedule run => new("run-schedule") { Name = run.Schedule },
            Register register => new("register") { Consumers = Encode(register.Consumers) },
            Remove remove => new("remove") { Name = remove.Consumer, Flag = remove.Skip },
            GetStatus => new("status"),
            GetCheckpoint get => new("checkpoint") { Name = get.Name },
            GetMessage get => new("message") { Ids = [get.Id] },
            ListDead list => new("dead") { Max = list.Max, Ids = list.After is null ? null : [list.After.Value] },
            _ => throw new ArgumentOutOfRangeException(nameof(command)),
        };
        return call with { Timeout = command.Timeout, By = command.By };
    }

    /// <summary>The partition has the command by the time this returns its task, so calls keep their order.</summary>
    public async Task<object?> RunAsync(LocalPartition partition, CancellationToken abandoned)
    {
        return Kind switch
        {
            PublishKind => await Send(ToPublish().Checked(partition.Spec)),
            "take" => await Send(new Take(Name, Max) { OnlyWaits = Flag, Timeout = Timeout }),
            "peek" => await Send(new Peek(Name, Max)),
            "ack" => await Send(new Acknowledge(Name, Acks!)),
            "nack" => await Send(new Reject(Name, Nacks!)),
            "renew" => await Send(new Renew(Name, Leases!)),
            "postpone" => await Send(new Postpone(Name, Postponements!)),
            "retry" => await Send(new Retry(Ids, Ids is null ? Name : null)),
            "hold" => await Send(new Hold(Name, Duration, Partition)),
            "redrive" => await Send(new Redrive(Ids) { Timeout = Timeout }),
            "signal" => await Send(new GiveSignal(Name, Ids?[0], Key, Signal!)),
            "cancel" => await Send(new Cancel(Ids![0])),
            "cancel-many" => await Send(new CancelMany(Ids!)),
            "purge" => await Send(new Purge(Ids, Flag)),
            "pause" => await Send(new Pause(Name, Flag)),
            "pause-schedule" => await Send(new PauseSchedule(Name, Flag)),
            "run-schedule" => await Send(new RunSchedule(Name)),
            "register" => await Send(new Register(Decode(Consumers!))),
            "remove" => await Send(new Remove(Name, Flag)),
            "status" => await Send(new GetStatus()),
            "checkpoint" => await Send(new GetCheckpoint(Name)),
            "message" => await Send(new GetMessage(Ids![0])),
            "dead" => TakeWhatFitsAnAnswer(await Send(new ListDead(Max, Ids?[0]))),
            "last-commit" => partition.Journal.Last,
            "find-ended" => await partition.FindEndedAsync(Ids![0], abandoned).ConfigureAwait(false),
            "find-range" => await partition.Search.FindRangeAsync(Query!, abandoned).ConfigureAwait(false),
            "search" => await partition.Search.StepAsync(Step!, abandoned).ConfigureAwait(false),
            _ => throw new MqException(
                MqError.Unavailable,
                $"The partition's node is of an older version, which has no '{Kind}'."
            ),
        };

        System.Runtime.CompilerServices.ConfiguredTaskAwaitable<T> Send<T>(Command<T> command)
        {
            command.By = By;
            return partition.SendAsync(command, abandoned).ConfigureAwait(false);
        }
    }

    private Publish ToPublish() =>
        new(Messages!)
        {
            Wait = Wait,
            Checkpoint = Checkpoint,
            Problems = Problems ?? [],
            Sequence = Sequence,
            Timeout = Timeout,
        };

    // The first is always taken, so that paging goes on past a large one.
    private static List<MessageReport> TakeWhatFitsAnAnswer(IReadOnlyList<MessageReport> reports)
    {
        var page = new List<MessageReport>();
        var bytes = 0L;
        foreach (var report in reports)
        {
            bytes += Sizes.Of(report);
            if (bytes >= Sizes.AnswerBytes && page.Count > 0)
                break;
            page.Add(report);
        }
        return page;
    }

    private static byte[] Encode(IReadOnlyList<ConsumerSpec> consumers)
    {
        var writer = new ByteWriter();
        writer.Begin(expectedBytes: 256, headerBytes: 0);
        writer.List(consumers, consumer => ConsumerFormat.WriteSpec(writer, consumer));
        return writer.End();
    }

    private static ConsumerSpec[] Decode(byte[] consumers)
    {
        var reader = new ByteReader(consumers, position: 0);
        return reader.List(() => ConsumerFormat.ReadSpec(reader));
    }
}
