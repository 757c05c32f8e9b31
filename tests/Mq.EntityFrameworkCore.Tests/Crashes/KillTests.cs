using System.Diagnostics;
using Xunit.Abstractions;

namespace Mq.EntityFrameworkCore.Tests.Crashes;

public sealed class KillTests(PostgresServer postgres, ITestOutputHelper output) : OutboxTest(postgres)
{
    private const int KilledBySigkill = 128 + 9;

    [Theory, MemberData(nameof(Providers))]
    public async Task Each_committed_order_is_published_once_and_in_order_across_kills(Provider provider)
    {
        var points = Enum.GetValues<KillPoint>();

        // In the short form, each database gets every other point.
        var stride = LongForm.Setting("MQ_OUTBOX_KILLS") is null ? 2 : 1;
        var kills = LongForm.Setting("MQ_OUTBOX_KILLS") ?? points.Length / 2;
        ExtendDeadline(TimeSpan.FromMinutes(2 + kills));
        var database = await NewDatabaseAsync(provider);
        var store = Path.Combine(Folder, "store");
        await using (var db = new ShopDb(database.Configure(new DbContextOptionsBuilder()).UseMqOutbox().Options))
            await db.Database.EnsureCreatedAsync();

        for (var kill = 0; kill < kills; kill++)
            await RunUntilKilledAsync(
                database,
                store,
                points[((kill * stride) + (int)provider) % points.Length],
                passes: Random.Shared.Next(2, 30)
            );
        var queues = Own(await MessageQueues.StartAsync(DoomedShop.QueuesIn(store)));
        var app = await StartReplicaAsync(database, queues);
        await app.Outbox.WaitUntilIdleAsync(queues, Deadline);

        var orders = await CheckOrdersAsync(app.NewDb(), queues["orders"]);
        output.WriteLine($"{kills} kills, {orders} orders");
        Assert.NotEqual(0, orders);
        Assert.Empty(app.NewDb().Set<OutboxMessage>());
    }

    private async Task RunUntilKilledAsync(Database database, string store, KillPoint point, int passes)
    {
        string[] arguments =
        [
            typeof(DoomedShop).Assembly.Location,
            $"{database.Provider}",
            database.ConnectionString,
            store,
            $"{point}",
            $"{passes}",
        ];
        using var shop = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardError = true })!;
        try
        {
            var errors = await shop.StandardError.ReadToEndAsync(Deadline);
            await shop.WaitForExitAsync(Deadline);
            Assert.True(
                shop.ExitCode == KilledBySigkill,
                $"The shop ended with {shop.ExitCode} before {point}: {errors}"
            );
        }
        finally
        {
            shop.Kill();
        }
    }
}
