/* The least that starting a dynamically linked program costs. */
int main(void)
{
    return 0;
}
