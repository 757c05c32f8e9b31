using Mq;

namespace AkkaShop;

internal sealed record Order(string Email, decimal Total)
{
    public void Validate()
    {
        if (Total <= 0)
            throw new DeliveryException("The total must be above zero.") { Permanent = true };
    }
}
