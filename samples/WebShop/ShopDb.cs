using Microsoft.EntityFrameworkCore;

namespace WebShop;

internal sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    /// <summary>Creates the tables if the database has none. A real shop would use migrations.</summary>
    public async Task CreateTablesAsync()
    {
        if (Database.IsSqlite())
        {
            await Database.EnsureCreatedAsync();
            return;
        }

        // Replicas that start together take turns.
        await using var transaction = await Database.BeginTransactionAsync();
        await Database.ExecuteSqlRawAsync("SELECT pg_advisory_xact_lock(hashtext('shop tables'))");
        await Database.EnsureCreatedAsync();
        await transaction.CommitAsync();
    }
}

internal sealed class Order
{
    public Guid Id { get; init; } = Guid.CreateVersion7();
    public decimal Total { get; init; }
    public string? Payment { get; set; }
    public string? TrackingNumber { get; set; }
    public string? Refund { get; set; }
}
