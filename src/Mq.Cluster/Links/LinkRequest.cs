using System.Diagnostics;
using Mq.Cluster.Sessions;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;
using Mq.Rules;

namespace Mq.Cluster.Links;

/// <summary>A request on its way to a partition. It can wait for one, and be sent again if it came too late.</summary>
internal abstract class LinkRequest(Command? command, CancellationToken cancellationToken)
{
    /// <summary>How long a request that has no timeout of its own waits for its partition.</summary>
    private const long UsualTimeout = 15 * Micros.Second;

    /// <summary>A timeout of zero asks not to wait for room, and a planned move is no reason to refuse that.</summary>
    private const long MinTimeoutInMove = 10 * Micros.Second;

    private readonly long _began = Stopwatch.GetTimestamp();

    /// <summary>Its place in its line.</summary>
    public long Number { get; set; }

    /// <summary>Where it was last sent.</summary>
    public IPartitionOwner? Owner { get; protected set; }

    /// <summary>Publishes reach their partition in the order in which they were made.</summary>
    public bool KeepsOrder => command is Publish;

    public CancellationToken CancellationToken => cancellationToken;

    /// <summary>What is left of its own timeout.</summary>
    public long TimeLeft =>
        command is null || command.Timeout == Micros.Never ? Micros.Never : Math.Max(0, command.Timeout - Age);

    protected Command? Command => command;

    private long Age => Micros.Of(Stopwatch.GetElapsedTime(_began));

    public bool IsOverdue(bool isMoving) =>
        command switch
        {
            // A worker asks all partitions in turn, so one that moves must not hold it up.
            Take => TimeLeft == 0,
            Publish or Redrive => TimeLeft == 0 && (!isMoving || Age >= MinTimeoutInMove),
            _ => Age >= UsualTimeout,
        };

    /// <summary>Ends its wait by sending it.</summary>
    public abstract void Release(IPartitionOwner owner);

    public abstract void Refuse(string problem);

    public abstract void TimeOut(string problem, bool isMoving);

    public abstract void Cancel();
}

/// <summary>A request whose answer is a <typeparamref name="T"/>.</summary>
internal sealed class LinkRequest<T> : LinkRequest
{
    private RemoteCall? _call;
    private TaskCompletionSource<Task<T>>? _wait;

    public LinkRequest(Command<T> command, CancellationToken cancellationToken)
        : base(command, cancellationToken) { }

    public LinkRequest(RemoteCall call, CancellationToken cancellationToken)
        : base(command: null, cancellationToken) => _call = call;

    /// <summary>Sends a request that has not had to wait.</summary>
    public Task<T> SendAsync(IPartitionOwner owner)
    {
        Owner = owner;
        if (owner is HostedPartition hosted && Command is Command<T> command)
            return hosted.Partition.SendAsync(command, CancellationToken);
        return owner.CallAsync<T>(_call ?? RemoteCall.Of(Command!), CancellationToken);
    }

    /// <summary>Returns its answer, which comes once it has been released.</summary>
    public Task<T> WaitAsync()
    {
        Owner = null;
        _wait = new TaskCompletionSource<Task<T>>(TaskCreationOptions.RunContinuationsAsynchronously);
        return _wait.Task.Unwrap();
    }

    // A command holds its own answer, so it is used only once. A call makes a new one.
    public override void Release(IPartitionOwner owner)
    {
        Owner = owner;
        _call ??= RemoteCall.Of(Command!);
        _wait!.SetResult(owner.CallAsync<T>(_call with { Timeout = TimeLeft }, CancellationToken));
    }

    public override void Refuse(string problem) =>
        _wait!.SetException(new MqException(MqError.Unavailable, $"{problem} Nothing was stored."));

    public override void TimeOut(string problem, bool isMoving)
    {
        if (isMoving && Command is Take)
            _wait!.SetResult(Task.FromResult((T)(object)Array.Empty<PulledDelivery>()));
        else
            Refuse(problem);
    }

    public override void Cancel() => _wait!.SetCanceled(CancellationToken);
}
