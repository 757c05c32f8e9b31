using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.Cluster;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Tests;

[Collection(nameof(Replicas))]
public sealed class DeployTests(PostgresServer postgres, ITestOutputHelper output) : ReplicaTest(postgres, output)
{
    private const int Keys = 8;

    private readonly ConcurrentQueue<int> _charged = [];
    private readonly ConcurrentQueue<int> _shipped = [];

    [PostgresFact]
    public async Task A_rolling_deploy_with_a_changed_graph_refuses_nothing_repeats_nothing_and_keeps_the_order()
    {
        var old = await Task.WhenAll(StartAsync(OldGraph), StartAsync(OldGraph));
        Assert.Equal(2, StatusOf(old[0]).Nodes.Count);
        using var load = new Load(QueuesOf(old[0])["orders"]);
        await SpreadAsync(each: 2, old);

        var first = await StartAsync(NewGraph);
        // From now on every message takes the new steps, though it is still published through an old replica.
        var firstWithNewGraph = await load.ProgressAsync();
        await StopAsync(old[1]);
        var second = await StartAsync(NewGraph);
        await load.SwitchToAsync(QueuesOf(first)["orders"]);
        await StopAsync(old[0]);
        await SpreadAsync(each: 2, first, second);
        var published = await load.StopAsync();
        await QueuesOf(second)["orders"].WaitUntilIdleAsync().WaitAsync(Patience);

        Assert.Equal(Enumerable.Range(0, published), _charged.Order());
        Assert.All(_charged.GroupBy(number => number % Keys), ofKey => Assert.Equal(ofKey.Order(), ofKey));
        Assert.Empty(Enumerable.Range(firstWithNewGraph, published - firstWithNewGraph).Except(_shipped));
        Assert.Equal(_shipped.Distinct(), _shipped);
    }

    [PostgresFact]
    public async Task A_partition_serves_while_its_last_handler_finishes_and_waits_outlast_the_move()
    {
        var (entered, release) = (new TaskCompletionSource(), new TaskCompletionSource());
        var leaving = await StartAsync(mq => Declare(mq, _ => Block()));
        var staying = await StartAsync(mq => Declare(mq, _ => Task.CompletedTask));
        var queue = QueuesOf(staying)["q"];
        await queue.PublishAsync("blocks its handler");
        await entered.Task.WaitAsync(Patience);
        var processed = queue.PublishAsync(new Message("waits"), new PublishOptions(WaitUntil.Processed));
        var taking = queue.Pull("worker").TakeAsync();

        var moveBegun = await QueuesOf(leaving)["q"].OwnCheckpointAsync("any");
        var stopped = StopAsync(leaving);
        await UntilAsync(() => moveBegun.IsCancellationRequested);
        for (var i = 0; i < 10; i++)
            Assert.NotNull(await queue.TryPublishAsync("meanwhile").WaitAsync(Patience));
        Assert.False(stopped.IsCompleted);
        release.SetResult();
        await stopped;

        Assert.Equal(MessageState.Completed, (await processed.WaitAsync(Patience)).State);
        await queue.PublishAsync(new Message("for the worker"), new PublishOptions());
        Assert.Equal("for the worker", (await taking.WaitAsync(Patience)).Message.Text);

        Task Block()
        {
            entered.SetResult();
            return release.Task;
        }

        static void Declare(MqOptions mq, Func<Delivery, Task> handler) =>
            mq.Queue("q", queue =>
                queue
                    .Consumer("handler", handler)
                    .PullConsumer("worker", worker => worker.Where(message => message.Text == "for the worker"))
            );
    }

    [PostgresFact]
    public async Task A_replica_whose_graph_cannot_start_fails_and_the_others_serve_on()
    {
        var old = await StartAsync(mq => Declare(mq, "old"));
        await QueuesOf(old)["q"].PublishAsync("before");

        // With those that become absent, there would be too many consumers.
        var refusal = await Assert.ThrowsAsync<MqException>(() => StartAsync(mq => Declare(mq, "new")));

        Assert.Contains($"{Limits.Consumers}", refusal.Message);
        Assert.NotNull(await QueuesOf(old)["q"].TryPublishAsync("after"));

        static void Declare(MqOptions mq, string prefix)
        {
            foreach (var number in Enumerable.Range(0, (Limits.Consumers / 2) + 1))
                mq.Queue("q", queue => queue.PullConsumer($"{prefix}{number}"));
        }
    }

    [PostgresFact]
    public async Task A_replica_takes_no_partition_before_its_handlers_may_start()
    {
        var old = await StartAsync(OldGraph);
        var earlierService = new SlowStart();
        var starting = StartHostAsync(services =>
            services.AddHostedService(_ => earlierService).AddMq(mq => NewGraph(mq.UsePostgresCluster(Database)))
        );
        await earlierService.Begun.Task.WaitAsync(Patience);

        for (var number = 0; number < 50; number++)
        {
            var processed = QueuesOf(old)["orders"].PublishAsync(new Message($"{number}"), new(WaitUntil.Processed));
            Assert.Equal(MessageState.Completed, (await processed.WaitAsync(Patience)).State);
        }
        await SpreadAsync(each: 4, old);
        earlierService.MayEnd.SetResult();

        await SpreadAsync(each: 4, await starting);
    }

    private void OldGraph(MqOptions mq) =>
        Orders(mq, queue => queue.Consumer("pay", delivery => _charged.Enqueue(NumberOf(delivery))));

    private void NewGraph(MqOptions mq) =>
        Orders(mq, queue =>
            queue
                .Consumer("charge", delivery => _charged.Enqueue(NumberOf(delivery)), charge => charge.Formerly("pay"))
                .Consumer("ship", delivery => _shipped.Enqueue(NumberOf(delivery)), ship => ship.After("charge"))
        );

    private static void Orders(MqOptions mq, Action<QueueOptions> consumers) => mq.Queue("orders", queue =>
        {
            queue.Partitions = 4;
            queue.Capacity = 1_000_000;
            consumers(queue);
        });

    private static int NumberOf(Delivery delivery) => int.Parse(delivery.Message.Text, null);

    private sealed class SlowStart : IHostedService
    {
        public TaskCompletionSource Begun { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TaskCompletionSource MayEnd { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task StartAsync(CancellationToken cancellationToken)
        {
            Begun.SetResult();
            return MayEnd.Task;
        }

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }

    /// <summary>Publishes numbers without waiting for the answers, and with a timeout of zero.</summary>
    private sealed class Load : IDisposable
    {
        private readonly SemaphoreSlim _turn = new(1);
        private readonly List<Task> _publishes = [];
        private readonly Task _running;
        private MessageQueue? _queue;

        public Load(MessageQueue queue)
        {
            _queue = queue;
            _running = Task.Run(RunAsync);
        }

        /// <summary>Returns the first of some further numbers, once they are accepted.</summary>
        public async Task<int> ProgressAsync()
        {
            var next = _publishes.Count + 1;
            await UntilAsync(() => _publishes.Count > next + 50);
            await SwitchToAsync(_queue);
            return next;
        }

        /// <summary>Two replicas keep no order between them, so the first one's answers are awaited.</summary>
        public async Task SwitchToAsync(MessageQueue? queue)
        {
            await _turn.WaitAsync();
            await Task.WhenAll(_publishes).WaitAsync(Patience);
            _queue = queue;
            _turn.Release();
        }

        public async Task<int> StopAsync()
        {
            await SwitchToAsync(null);
            await _running;
            return _publishes.Count;
        }

        public void Dispose() => _turn.Dispose();

        private async Task RunAsync()
        {
            while (true)
            {
                await _turn.WaitAsync();
                if (_queue is null)
                    return;
                var message = new Message($"{_publishes.Count}") { Key = $"{_publishes.Count % Keys}" };
                _publishes.Add(_queue.PublishAsync(message, new PublishOptions(Timeout: TimeSpan.Zero)));
                _turn.Release();
                await Task.Delay(2);
            }
        }
    }
}
