using Akka.Actor;
using Akka.Persistence;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>
/// Starts the journal plugin, and writes nothing. Its first use in a process is slow, and requests would wait for that
/// when the first partition moves here.
/// </summary>
internal sealed class JournalWarmUp : UntypedPersistentActor
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30);

    private readonly TaskCompletionSource _ended;

    public JournalWarmUp(string plugin, TaskCompletionSource ended)
    {
        _ended = ended;
        JournalPluginId = plugin;
        SnapshotPluginId = "akka.persistence.no-snapshot-store";
    }

    public override string PersistenceId => "mq/warm-up";

    /// <summary>It never fails, since a partition that starts says what is wrong.</summary>
    public static async Task RunAsync(QueueRuntime runtime, CancellationToken cancellationToken)
    {
        var ended = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var plugin = runtime.JournalPlugin;
        runtime.System.SystemActorOf(Props.Create(() => new JournalWarmUp(plugin, ended)), $"{runtime.Name}-warm-up");
        await ended.Task.WaitAsync(Timeout, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    protected override void OnRecover(object message)
    {
        if (message is RecoveryCompleted)
            Context.Stop(Self);
    }

    protected override void OnCommand(object message) { }

    protected override void PostStop() => _ended.TrySetResult();
}
