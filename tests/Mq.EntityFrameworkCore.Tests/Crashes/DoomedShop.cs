using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Mq.EntityFrameworkCore.Tests.Crashes;

public enum KillPoint
{
    BeforeCommit,
    AfterCommit,
    BeforePublish,
    DuringPublish,
    AfterPublish,

    /// <summary>A moment after a publish, which is about when its rows are deleted.</summary>
    DuringDelete,
}

/// <summary>The child process: a shop that places orders until it kills itself with SIGKILL.</summary>
internal sealed class DoomedShop(KillPoint killPoint, int passes) : DbTransactionInterceptor
{
    private const int Customers = 4;

    private int _passesLeft = passes;

    /// <summary>The queue is full at times, and every downtime outlasts its de-duplication window.</summary>
    public static MqOptions QueuesIn(string folder) =>
        new MqOptions { Store = MqStore.Sqlite(folder) }.Queue("orders", queue =>
        {
            queue.Partitions = 3;
            queue.Capacity = 24;
            queue.DedupeWindow = TimeSpan.FromMilliseconds(1);
            queue.Consumer("ship", _ => Task.CompletedTask);
        });

    public static Task Main(string[] args)
    {
        var database = new Database(Enum.Parse<Provider>(args[0]), args[1]);
        return new DoomedShop(Enum.Parse<KillPoint>(args[3]), int.Parse(args[4])).RunAsync(database, store: args[2]);
    }

    public override ValueTask<InterceptionResult> TransactionCommittingAsync(
        DbTransaction transaction,
        TransactionEventData eventData,
        InterceptionResult result,
        CancellationToken cancellationToken = default
    )
    {
        Pass(KillPoint.BeforeCommit);
        return new(result);
    }

    private async Task RunAsync(Database database, string store)
    {
        var queues = new HookedQueues(await MessageQueues.StartAsync(QueuesIn(store)), PublishAsync);
        var app = new Replica(queues, services =>
            services
                .AddMqOutbox<ShopDb>()
                .AddDbContext<ShopDb>(options => database.Configure(options).AddInterceptors(this))
        );
        await app.StartAsync();

        // If one writer fails, the process ends with its error instead of running on.
        await await Task.WhenAny(
            Enumerable.Range(0, Customers).Select(i => Task.Run(() => PlaceOrdersAsync(app.NewDb(), $"customer-{i}")))
        );
    }

    private async Task PlaceOrdersAsync(ShopDb db, string customer)
    {
        // The last commit of the process before may still be on its way, so its numbers are not used again.
        var number =
            100
            + (await db.Orders.Where(order => order.Customer == customer).MaxAsync(order => (int?)order.Number) ?? 0);
        while (true)
        {
            db.ChangeTracker.Clear();
            await using var transaction = await db.Database.BeginTransactionAsync();
            for (var left = Random.Shared.Next(1, 6); left > 0; left--)
                db.Place(customer, ++number);
            await db.SaveChangesAsync();
            if (Random.Shared.Next(5) == 0)
                continue;
            await transaction.CommitAsync();
            Pass(KillPoint.AfterCommit);
        }
    }

    private async Task<IReadOnlyList<Receipt>> PublishAsync(
        IReadOnlyList<Message> messages,
        Func<Task<IReadOnlyList<Receipt>>> publish
    )
    {
        Pass(KillPoint.BeforePublish);
        PassSoon(KillPoint.DuringPublish);
        var receipts = await publish();
        Pass(KillPoint.AfterPublish);
        PassSoon(KillPoint.DuringDelete);
        return receipts;
    }

    private void PassSoon(KillPoint point)
    {
        if (point != killPoint)
            return;
        new Thread(() =>
        {
            Thread.Sleep(Random.Shared.Next(3));
            Pass(point);
        }).Start();
    }

    private void Pass(KillPoint point)
    {
        if (point == killPoint && Interlocked.Decrement(ref _passesLeft) <= 0)
            Process.GetCurrentProcess().Kill();
    }
}
