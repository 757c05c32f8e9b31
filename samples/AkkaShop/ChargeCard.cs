using Mq;

namespace AkkaShop;

internal sealed class ChargeCard(Bank bank) : IConsumer<Order>
{
    public async Task HandleAsync(Order body, Delivery delivery) =>
        delivery.SetResult(await bank.ChargeAsync(body.Total, idempotencyKey: $"{delivery.Id}"));
}
