using System.Diagnostics;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>An application's SQLite database, its outbox, and an embedded queue. Both flush every commit.</summary>
internal sealed class OutboxMq(int messagesPerSave) : Pipeline
{
    private const int Backlog = 50_000;
    private const int SynchronousFull = 2;

    private ServiceProvider _services = null!;

    public override int Batch => messagesPerSave;

    private IHostedService Relay => _services.GetRequiredService<IHostedService>();

    /// <summary>Times the relay alone, from its start until the last consumer has all of a backlog.</summary>
    public static async Task<double[]> DrainAsync(Pipeline pipeline, TimeSpan _)
    {
        var outbox = (OutboxMq)pipeline;
        await outbox.Relay.StopAsync(CancellationToken.None);
        for (var number = 0; number < Backlog; number += outbox.Batch)
            await outbox.PublishAsync(number);

        var clock = Stopwatch.StartNew();
        await outbox.Relay.StartAsync(CancellationToken.None);
        await outbox.Tally.FinishedAsync(Backlog);
        await outbox._services.GetRequiredService<MqOutbox<BenchmarkDb>>().WaitUntilEmptyAsync();
        var seconds = clock.Elapsed.TotalSeconds;
        outbox.Tally.CheckAndReset(Backlog);
        return [Backlog / seconds];
    }

    public override async Task OpenAsync()
    {
        var folder = Own(new Scratch());
        var options = new MqOptions { Store = MqStore.Sqlite(folder["mq"]) }.Queue("q", Declare);
        IMessageQueues queues = Own(await MessageQueues.StartAsync(options));
        var services = new ServiceCollection()
            .AddSingleton(queues)
            .AddPooledDbContextFactory<BenchmarkDb>(db => db.UseSqlite($"Data Source={folder["app.db"]}"))
            .AddMqOutbox<BenchmarkDb>();
        _services = Own(services.BuildServiceProvider());

        await using var db = CreateDb();
        await db.Database.EnsureCreatedAsync();
        var synchronous = await db
            .Database.SqlQuery<int>($"SELECT synchronous AS Value FROM pragma_synchronous")
            .SingleAsync();
        if (synchronous < SynchronousFull)
            throw new InvalidOperationException("The application's database does not flush its commits.");
        await Relay.StartAsync(CancellationToken.None);
    }

    public override async Task PublishAsync(int number)
    {
        await using var db = CreateDb();
        for (var i = 0; i < Batch; i++)
            db.Publish("q", Body.MessageOf(number + i));
        await db.SaveChangesAsync();
    }

    private BenchmarkDb CreateDb() => _services.GetRequiredService<IDbContextFactory<BenchmarkDb>>().CreateDbContext();

    private void Declare(QueueOptions queue)
    {
        foreach (var consumer in Enumerable.Range(0, Tally.Consumers))
        {
            queue.Consumer(
                $"c{consumer}",
                delivery => Tally.Handled(consumer, Body.NumberOf(delivery.Message.Body.Span)),
                c => c.After(consumer == 0 ? [] : [$"c{consumer - 1}"])
            );
        }
    }

    private sealed class BenchmarkDb(DbContextOptions<BenchmarkDb> options) : DbContext(options);
}
