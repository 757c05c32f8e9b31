namespace Mq.EntityFrameworkCore.Tests.Support;

public class ShopDb(DbContextOptions options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    /// <summary>Adds an order, and the message that says so.</summary>
    public void Place(string customer, int number)
    {
        Orders.Add(new Order { Customer = customer, Number = number });
        this.Publish("orders", new OrderPlaced(customer, number), key: customer);
    }
}

// Its name sorts after the outbox's, so EF Core writes the messages of a save before its orders.
[System.ComponentModel.DataAnnotations.Schema.Table("orders")]
[Index(nameof(Customer), nameof(Number), IsUnique = true)]
public class Order
{
    public virtual int Id { get; set; }
    public virtual string Customer { get; set; } = "";
    public virtual int Number { get; set; }
}

public sealed record OrderPlaced(string Customer, int Number);

public sealed record OrderCancelled(string Customer);
