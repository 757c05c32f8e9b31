using Microsoft.EntityFrameworkCore;

namespace WebShop;

internal sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();
}

internal sealed class Order
{
    public Guid Id { get; init; } = Guid.CreateVersion7();
    public decimal Total { get; init; }
    public string? Payment { get; set; }
    public string? TrackingNumber { get; set; }
    public string? Refund { get; set; }
}
